from kinloss.cli import main

main()
