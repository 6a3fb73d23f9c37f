from kdvrun.cli import main

main()
