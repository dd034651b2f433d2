from phonokit.cli import main

main()
