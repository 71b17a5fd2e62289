"""Which GBD cause includes which: levels 1 to 3, and the commonest of level 4 (GBD 2019 and 2021)."""

from kin_inputs.rates import ALL
from kin_inputs.readers.labels import key

_WITHIN = {
    ALL: "Communicable, maternal, neonatal, and nutritional diseases; Non-communicable diseases; Injuries; "
    "Other COVID-19 pandemic-related outcomes",
    "Communicable, maternal, neonatal, and nutritional diseases": "HIV/AIDS and sexually transmitted "
    "infections; Respiratory infections and tuberculosis; Enteric infections; Neglected tropical diseases "
    "and malaria; Other infectious diseases; Maternal and neonatal disorders; Nutritional deficiencies",
    "Non-communicable diseases": "Neoplasms; Cardiovascular diseases; Chronic respiratory diseases; "
    "Digestive diseases; Neurological disorders; Mental disorders; Substance use disorders; Diabetes and "
    "kidney diseases; Skin and subcutaneous diseases; Sense organ diseases; Musculoskeletal disorders; "
    "Other non-communicable diseases",
    "Injuries": "Transport injuries; Unintentional injuries; Self-harm and interpersonal violence",
    "HIV/AIDS and sexually transmitted infections": "HIV/AIDS; Sexually transmitted infections excluding HIV",
    "Respiratory infections and tuberculosis": "Tuberculosis; Lower respiratory infections; Upper "
    "respiratory infections; Otitis media; COVID-19",
    "Enteric infections": "Diarrheal diseases; Typhoid and paratyphoid; Invasive Non-typhoidal Salmonella "
    "(iNTS); Other intestinal infectious diseases",
    "Neglected tropical diseases and malaria": "Malaria; Chagas disease; Leishmaniasis; African "
    "trypanosomiasis; Schistosomiasis; Cysticercosis; Cystic echinococcosis; Dengue; Yellow fever; Rabies; "
    "Intestinal nematode infections; Ebola; Zika virus; Other neglected tropical diseases",
    "Other infectious diseases": "Meningitis; Encephalitis; Diphtheria; Whooping cough; Pertussis; Tetanus; "
    "Measles; Varicella and herpes zoster; Acute hepatitis; Other unspecified infectious diseases",
    "Maternal and neonatal disorders": "Maternal disorders; Neonatal disorders",
    "Nutritional deficiencies": "Protein-energy malnutrition; Other nutritional deficiencies",
    "Neoplasms": "Lip and oral cavity cancer; Nasopharynx cancer; Other pharynx cancer; Esophageal cancer; "
    "Stomach cancer; Colon and rectum cancer; Liver cancer; Gallbladder and biliary tract cancer; Pancreatic "
    "cancer; Larynx cancer; Tracheal, bronchus, and lung cancer; Malignant skin melanoma; Non-melanoma skin "
    "cancer; Breast cancer; Cervical cancer; Uterine cancer; Ovarian cancer; Prostate cancer; Testicular "
    "cancer; Kidney cancer; Bladder cancer; Brain and central nervous system cancer; Thyroid cancer; "
    "Mesothelioma; Hodgkin lymphoma; Non-Hodgkin lymphoma; Multiple myeloma; Leukemia; Other malignant "
    "neoplasms; Other neoplasms",
    "Cardiovascular diseases": "Rheumatic heart disease; Ischemic heart disease; Stroke; Hypertensive heart "
    "disease; Non-rheumatic valvular heart disease; Cardiomyopathy and myocarditis; Atrial fibrillation and "
    "flutter; Aortic aneurysm; Peripheral artery disease; Lower extremity peripheral arterial disease; "
    "Endocarditis; Pulmonary Arterial Hypertension; Other cardiovascular and circulatory diseases",
    "Stroke": "Ischemic stroke; Intracerebral hemorrhage; Subarachnoid hemorrhage",
    "Chronic respiratory diseases": "Chronic obstructive pulmonary disease; Pneumoconiosis; Asthma; "
    "Interstitial lung disease and pulmonary sarcoidosis; Other chronic respiratory diseases",
    "Digestive diseases": "Cirrhosis and other chronic liver diseases; Upper digestive system diseases; "
    "Appendicitis; Paralytic ileus and intestinal obstruction; Inguinal, femoral, and abdominal hernia; "
    "Inflammatory bowel disease; Vascular intestinal disorders; Gallbladder and biliary diseases; "
    "Pancreatitis; Other digestive diseases",
    "Neurological disorders": "Alzheimer's disease and other dementias; Parkinson's disease; Idiopathic "
    "epilepsy; Multiple sclerosis; Motor neuron disease; Other neurological disorders",
    "Mental disorders": "Eating disorders",
    "Substance use disorders": "Alcohol use disorders; Drug use disorders",
    "Drug use disorders": "Opioid use disorders; Cocaine use disorders; Amphetamine use disorders; Other "
    "drug use disorders",
    "Diabetes and kidney diseases": "Diabetes mellitus; Chronic kidney disease; Acute glomerulonephritis",
    "Diabetes mellitus": "Diabetes mellitus type 1; Diabetes mellitus type 2",
    "Skin and subcutaneous diseases": "Bacterial skin diseases; Decubitus ulcer; Other skin and subcutaneous diseases",
    "Musculoskeletal disorders": "Rheumatoid arthritis; Other musculoskeletal disorders",
    "Other non-communicable diseases": "Congenital birth defects; Urinary diseases and male infertility; "
    "Gynecological diseases; Hemoglobinopathies and hemolytic anemias; Endocrine, metabolic, blood, and "
    "immune disorders; Sudden infant death syndrome",
    "Transport injuries": "Road injuries; Other transport injuries",
    "Unintentional injuries": "Falls; Drowning; Fire, heat, and hot substances; Poisonings; Exposure to "
    "mechanical forces; Adverse effects of medical treatment; Animal contact; Foreign body; Environmental "
    "heat and cold exposure; Exposure to forces of nature; Other unintentional injuries",
    "Self-harm and interpersonal violence": "Self-harm; Interpersonal violence; Conflict and terrorism; "
    "Executions and police conflict; Police conflict and executions",
}
PARENTS = {key(cause): key(above) for above, causes in _WITHIN.items() for cause in causes.split(";")}
