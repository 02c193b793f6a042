from weibsym.cli.main import main

main()
