from aloha_sweep.cli.main import start

if __name__ == "__main__":
    start()
