from kdvrun.launch import main

main()
