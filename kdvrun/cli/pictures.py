from kdvrun.cli import common

COMMANDS: common.Commands = {}
