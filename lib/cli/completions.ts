// `btc completions`. It collects the words that may follow each command.

import { CONVERSIONS } from "../generated/conversions.ts";
import { knownSignature } from "./call/arguments.ts";
import { type Command, type CommandGroup, UsageError } from "./command.ts";
import { type CompletionTable, SCRIPT_WRITERS } from "./completion_scripts.ts";
import { IPC_METHODS } from "./ipc_methods.ts";
import { print } from "./output.ts";
import { allFlagUsages } from "./usage.ts";

type Groups = Readonly<Record<string, CommandGroup>>;

/** The words that may be the first argument of a command. */
const FIRST_ARGUMENTS: Readonly<Record<string, readonly string[]>> = {
  "call": Object.keys(CONVERSIONS),
  "ipc call": Object.keys(IPC_METHODS),
  "codegen": ["all"],
  "completions": [...SCRIPT_WRITERS.keys()],
};

/** Each named parameter of a method, as `name=`. */
function parameterWords(method: string): string[] {
  const parameters = knownSignature(method)!.flat();
  return [...new Set(parameters.map(({ name }) => `${name}=`))];
}

async function buildTable(groups: Groups): Promise<CompletionTable> {
  const nextWords = new Map([["btc", [...Object.keys(groups), "--help", "--version"]]]);
  const flagsWithValue = new Set<string>();
  for (const [groupName, group] of Object.entries(groups)) {
    const { commands } = await group.load();
    nextWords.set(`btc ${groupName}`, commands.flatMap(({ name }) => name.split(" ").slice(1)));
    for (const command of commands) {
      const flags = allFlagUsages(command);
      const firstArguments = FIRST_ARGUMENTS[command.name] ?? [];
      const flagWords = flags.map(({ word }) => word);
      nextWords.set(`btc ${command.name}`, [...firstArguments, ...flagWords, "--help"]);
      for (const { word, takesNextWord } of flags) {
        if (takesNextWord) flagsWithValue.add(word);
      }
    }
  }
  for (const method of Object.keys(CONVERSIONS)) {
    nextWords.set(`btc call ${method}`, parameterWords(method));
  }
  return { nextWords, flagsWithValue: [...flagsWithValue] };
}

/** The command that prints completions for `groups`, of which it is a member itself. */
export function completionsCommand(groups: Groups): Command {
  return {
    name: "completions",
    summary: "Print a script that completes commands, flags, methods and their named parameters.",
    args: [{ name: "shell", help: "bash, zsh or fish" }],
    examples: [
      "btc completions bash > btc.bash  # then source it from ~/.bashrc",
      "btc completions zsh > _btc       # in a folder of $fpath",
      "btc completions fish > btc.fish  # in ~/.config/fish/completions",
    ],
    async run({ args: [shell] }): Promise<void> {
      const writeScript = SCRIPT_WRITERS.get(shell);
      if (writeScript === undefined) {
        throw new UsageError(`There are no completions for ${shell}: use bash, zsh or fish`);
      }
      print(writeScript(await buildTable(groups)));
    },
  };
}
