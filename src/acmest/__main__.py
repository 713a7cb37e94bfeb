from acmest.cli import main

main()
