"""Which of GBD's causes of death includes which, at all four levels.

The names and parents are those of IHME's cause hierarchies for GBD 2019 and GBD 2021, with five later causes from
IHME's gbd_mapping 5.0.5. Causes that kill nobody are left out. Names are compared as keys.
"""

from kin_inputs.rates import ALL
from kin_inputs.readers.labels import key

_WITHIN = {
    ALL: "Communicable, maternal, neonatal, and nutritional diseases; Non-communicable diseases; Injuries; Other "
    "COVID-19 pandemic-related outcomes",
    "Communicable, maternal, neonatal, and nutritional diseases": "HIV/AIDS and sexually transmitted infections; "
    "Respiratory infections and tuberculosis; Enteric infections; Neglected tropical diseases and malaria; Other "
    "infectious diseases; Maternal and neonatal disorders; Nutritional deficiencies",
    "HIV/AIDS and sexually transmitted infections": "HIV/AIDS; Sexually transmitted infections excluding HIV",
    "HIV/AIDS": "HIV/AIDS - Drug-susceptible Tuberculosis; HIV/AIDS - Multidrug-resistant Tuberculosis without "
    "extensive drug resistance; HIV/AIDS - Extensively drug-resistant Tuberculosis; HIV/AIDS resulting in other "
    "diseases",
    "Sexually transmitted infections excluding HIV": "Syphilis; Chlamydial infection; Gonococcal infection; Other "
    "sexually transmitted infections",
    "Respiratory infections and tuberculosis": "Tuberculosis; Lower respiratory infections; Upper respiratory "
    "infections; Otitis media; COVID-19",
    "Tuberculosis": "Drug-susceptible tuberculosis; Multidrug-resistant tuberculosis without extensive drug "
    "resistance; Extensively drug-resistant tuberculosis",
    "Enteric infections": "Diarrheal diseases; Typhoid and paratyphoid; Invasive Non-typhoidal Salmonella (iNTS); "
    "Other intestinal infectious diseases",
    "Typhoid and paratyphoid": "Typhoid fever; Paratyphoid fever",
    "Neglected tropical diseases and malaria": "Malaria; Chagas disease; Leishmaniasis; African trypanosomiasis; "
    "Schistosomiasis; Cysticercosis; Cystic echinococcosis; Dengue; Yellow fever; Rabies; Intestinal nematode "
    "infections; Ebola; Zika virus; Other neglected tropical diseases",
    "Leishmaniasis": "Visceral leishmaniasis",
    "Intestinal nematode infections": "Ascariasis",
    "Other infectious diseases": "Meningitis; Encephalitis; Diphtheria; Pertussis; Tetanus; Measles; Varicella and "
    "herpes zoster; Acute hepatitis; Other unspecified infectious diseases",
    "Acute hepatitis": "Acute hepatitis A; Acute hepatitis B; Acute hepatitis C; Acute hepatitis E",
    "Maternal and neonatal disorders": "Maternal disorders; Neonatal disorders",
    "Maternal disorders": "Maternal hemorrhage; Maternal sepsis and other maternal infections; Maternal hypertensive "
    "disorders; Maternal obstructed labor and uterine rupture; Maternal abortion and miscarriage; Ectopic pregnancy; "
    "Indirect maternal deaths; Late maternal deaths; Maternal deaths aggravated by HIV/AIDS; Other direct maternal "
    "disorders",
    "Neonatal disorders": "Neonatal preterm birth; Neonatal encephalopathy due to birth asphyxia and trauma; Neonatal "
    "sepsis and other neonatal infections; Hemolytic disease and other neonatal jaundice; Other neonatal disorders",
    "Nutritional deficiencies": "Protein-energy malnutrition; Other nutritional deficiencies",
    "Non-communicable diseases": "Neoplasms; Cardiovascular diseases; Chronic respiratory diseases; Digestive "
    "diseases; Neurological disorders; Mental disorders; Substance use disorders; Diabetes and kidney diseases; Skin "
    "and subcutaneous diseases; Musculoskeletal disorders; Other non-communicable diseases",
    "Neoplasms": "Lip and oral cavity cancer; Nasopharynx cancer; Other pharynx cancer; Esophageal cancer; Stomach "
    "cancer; Colon and rectum cancer; Liver cancer; Gallbladder and biliary tract cancer; Pancreatic cancer; Larynx "
    "cancer; Tracheal, bronchus, and lung cancer; Malignant skin melanoma; Non-melanoma skin cancer; Soft tissue and "
    "other extraosseous sarcomas; Malignant neoplasm of bone and articular cartilage; Breast cancer; Cervical cancer; "
    "Uterine cancer; Ovarian cancer; Prostate cancer; Testicular cancer; Kidney cancer; Bladder cancer; Brain and "
    "central nervous system cancer; Eye cancer; Neuroblastoma and other peripheral nervous cell tumors; Thyroid "
    "cancer; Mesothelioma; Hodgkin lymphoma; Non-Hodgkin lymphoma; Multiple myeloma; Leukemia; Other malignant "
    "neoplasms; Other neoplasms",
    "Liver cancer": "Liver cancer due to hepatitis B; Liver cancer due to hepatitis C; Liver cancer due to alcohol "
    "use; Liver cancer due to NASH; Hepatoblastoma; Liver cancer due to other causes",
    "Non-melanoma skin cancer": "Non-melanoma skin cancer (squamous-cell carcinoma)",
    "Eye cancer": "Retinoblastoma; Other eye cancers",
    "Non-Hodgkin lymphoma": "Burkitt lymphoma; Other non-Hodgkin lymphoma",
    "Leukemia": "Acute lymphoid leukemia; Chronic lymphoid leukemia; Acute myeloid leukemia; Chronic myeloid "
    "leukemia; Other leukemia",
    "Other neoplasms": "Myelodysplastic, myeloproliferative, and other hematopoietic neoplasms; Other benign and in "
    "situ neoplasms",
    "Cardiovascular diseases": "Rheumatic heart disease; Ischemic heart disease; Stroke; Hypertensive heart disease; "
    "Non-rheumatic valvular heart disease; Cardiomyopathy and myocarditis; Pulmonary Arterial Hypertension; Atrial "
    "fibrillation and flutter; Aortic aneurysm; Lower extremity peripheral arterial disease; Endocarditis; Other "
    "cardiovascular and circulatory diseases",
    "Stroke": "Ischemic stroke; Intracerebral hemorrhage; Subarachnoid hemorrhage",
    "Non-rheumatic valvular heart disease": "Non-rheumatic calcific aortic valve disease; Non-rheumatic degenerative "
    "mitral valve disease; Other non-rheumatic valve diseases",
    "Cardiomyopathy and myocarditis": "Myocarditis; Alcoholic cardiomyopathy; Other cardiomyopathy",
    "Chronic respiratory diseases": "Chronic obstructive pulmonary disease; Pneumoconiosis; Asthma; Interstitial lung "
    "disease and pulmonary sarcoidosis; Other chronic respiratory diseases",
    "Pneumoconiosis": "Silicosis; Asbestosis; Coal workers pneumoconiosis; Other pneumoconiosis",
    "Digestive diseases": "Cirrhosis and other chronic liver diseases; Upper digestive system diseases; Appendicitis; "
    "Paralytic ileus and intestinal obstruction; Inguinal, femoral, and abdominal hernia; Inflammatory bowel disease; "
    "Vascular intestinal disorders; Gallbladder and biliary diseases; Pancreatitis; Other digestive diseases",
    "Cirrhosis and other chronic liver diseases": "Chronic hepatitis B including cirrhosis; Chronic hepatitis C "
    "including cirrhosis; Cirrhosis due to alcohol; Nonalcoholic fatty liver disease including cirrhosis; Cirrhosis "
    "due to other causes",
    "Upper digestive system diseases": "Peptic ulcer disease; Gastritis and duodenitis",
    "Neurological disorders": "Alzheimer's disease and other dementias; Parkinson's disease; Idiopathic epilepsy; "
    "Multiple sclerosis; Motor neuron disease; Other neurological disorders",
    "Mental disorders": "Eating disorders",
    "Eating disorders": "Anorexia nervosa; Bulimia nervosa",
    "Substance use disorders": "Alcohol use disorders; Drug use disorders",
    "Drug use disorders": "Opioid use disorders; Cocaine use disorders; Amphetamine use disorders; Other drug use "
    "disorders",
    "Diabetes and kidney diseases": "Diabetes mellitus; Chronic kidney disease; Acute glomerulonephritis",
    "Diabetes mellitus": "Diabetes mellitus type 1; Diabetes mellitus type 2",
    "Chronic kidney disease": "Chronic kidney disease due to diabetes mellitus type 1; Chronic kidney disease due to "
    "diabetes mellitus type 2; Chronic kidney disease due to hypertension; Chronic kidney disease due to "
    "glomerulonephritis; Chronic kidney disease due to other and unspecified causes",
    "Skin and subcutaneous diseases": "Bacterial skin diseases; Decubitus ulcer; Other skin and subcutaneous diseases",
    "Bacterial skin diseases": "Cellulitis; Pyoderma",
    "Musculoskeletal disorders": "Rheumatoid arthritis; Other musculoskeletal disorders",
    "Other non-communicable diseases": "Congenital birth defects; Urinary diseases and male infertility; "
    "Gynecological diseases; Hemoglobinopathies and hemolytic anemias; Endocrine, metabolic, blood, and immune "
    "disorders; Sudden infant death syndrome",
    "Congenital birth defects": "Neural tube defects; Congenital heart anomalies; Orofacial clefts; Down syndrome; "
    "Other chromosomal abnormalities; Congenital musculoskeletal and limb anomalies; Urogenital congenital anomalies; "
    "Digestive congenital anomalies; Other congenital birth defects",
    "Urinary diseases and male infertility": "Urinary tract infections and interstitial nephritis; Urolithiasis; "
    "Other urinary diseases",
    "Gynecological diseases": "Uterine fibroids; Endometriosis; Genital prolapse; Other gynecological diseases",
    "Hemoglobinopathies and hemolytic anemias": "Thalassemias; Sickle cell disorders; G6PD deficiency; Other "
    "hemoglobinopathies and hemolytic anemias",
    "Injuries": "Transport injuries; Unintentional injuries; Self-harm and interpersonal violence",
    "Transport injuries": "Road injuries; Other transport injuries",
    "Road injuries": "Pedestrian road injuries; Cyclist road injuries; Motorcyclist road injuries; Motor vehicle road "
    "injuries; Other road injuries",
    "Unintentional injuries": "Falls; Drowning; Fire, heat, and hot substances; Poisonings; Exposure to mechanical "
    "forces; Adverse effects of medical treatment; Animal contact; Foreign body; Environmental heat and cold "
    "exposure; Exposure to forces of nature; Other unintentional injuries; Electrocution",
    "Poisonings": "Poisoning by carbon monoxide; Poisoning by other means",
    "Exposure to mechanical forces": "Unintentional firearm injuries; Other exposure to mechanical forces",
    "Animal contact": "Venomous animal contact; Non-venomous animal contact",
    "Foreign body": "Pulmonary aspiration and foreign body in airway; Foreign body in other body part",
    "Self-harm and interpersonal violence": "Self-harm; Interpersonal violence; Conflict and terrorism; Police "
    "conflict and executions",
    "Self-harm": "Self-harm by firearm; Self-harm by other specified means",
    "Interpersonal violence": "Physical violence by firearm; Physical violence by sharp object; Physical violence by "
    "other means",
    "Inflammatory bowel disease": "Ulcerative colitis; Crohn's disease",
    "Endocrine, metabolic, blood, and immune disorders": "Thyroid diseases; Other endocrine, metabolic, blood, and "
    "immune disorders",
}
_NAMES_IN_2019 = {
    "Whooping cough": "Pertussis",
    "Other maternal disorders": "Other direct maternal disorders",
    "Peripheral artery disease": "Lower extremity peripheral arterial disease",
    "Cirrhosis and other chronic liver diseases due to hepatitis B": "Chronic hepatitis B including cirrhosis",
    "Cirrhosis and other chronic liver diseases due to hepatitis C": "Chronic hepatitis C including cirrhosis",
    "Cirrhosis and other chronic liver diseases due to alcohol use": "Cirrhosis due to alcohol",
    "Cirrhosis and other chronic liver diseases due to NAFLD": "Nonalcoholic fatty liver disease including cirrhosis",
    "Cirrhosis and other chronic liver diseases due to other causes": "Cirrhosis due to other causes",
    "Urinary tract infections": "Urinary tract infections and interstitial nephritis",
    "Executions and police conflict": "Police conflict and executions",
}
_NOT_IN_EVERY_ROUND = (
    "Other COVID-19 pandemic-related outcomes; Hepatoblastoma; Soft tissue and other extraosseous sarcomas; Malignant "
    "neoplasm of bone and articular cartilage; Eye cancer; Neuroblastoma and other peripheral nervous cell tumors; "
    "Other benign and in situ neoplasms; Pulmonary Arterial Hypertension; Bulimia nervosa; Electrocution"
)
_OF_ONE_SEX = {
    "female": "Maternal disorders; Cervical cancer; Uterine cancer; Ovarian cancer; Gynecological diseases",
    "male": "Prostate cancer; Testicular cancer",
}

CHILDREN = {key(above): causes.split("; ") for above, causes in _WITHIN.items()}
PARENTS = {key(cause): above for above, causes in CHILDREN.items() for cause in causes}
RENAMED = {key(old): key(new) for old, new in _NAMES_IN_2019.items()}
OPTIONAL = frozenset(map(key, _NOT_IN_EVERY_ROUND.split(";")))
ONLY_IN = {key(cause): sex for sex, causes in _OF_ONE_SEX.items() for cause in causes.split(";")}
