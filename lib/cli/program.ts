// Parses a command line, prints help, and runs the command. No other file knows commander.

// deno-lint-ignore no-import-prefix -- the package also runs from a URL, which has no import map.
import { Command as Parser, CommanderError } from "npm:commander@15.1.0";
import manifest from "../../deno.json" with { type: "json" };
import { printable } from "../common/text.ts";
import { stderr, stdout } from "../runtime/mod.ts";
import type { Command, Flag, FlagTable, FlagValues, Invocation } from "./command.ts";
import type { ConnectionFlags } from "./connection.ts";
import { FlagReader } from "./flags.ts";
import { GROUPS } from "./groups.ts";
import { hideKeys } from "./hide_keys.ts";
import { interruption } from "./interrupt.ts";
import { hasColors, paint, write } from "./output.ts";
import {
  argumentUsage,
  connectionFlagUsages,
  coreFlagUsages,
  type FlagUsage,
  ownFlagUsage,
} from "./usage.ts";

const SUMMARY = "Typed clients, JSON-RPC, IPC and chain streams for Bitcoin Core.";
const EXAMPLES = [
  "btc call -regtest getblockchaininfo",
  "btc watch tips -regtest --count 1",
  "btc codegen all",
  "btc doctor -regtest",
];
const USAGE_EXIT_CODE = 2;

/** What one run of `btc` shares with the command that commander picks. */
interface RunState {
  /** What the connection flags said. */
  readonly connection: ConnectionFlags;
  /** How the command ended. */
  exitCode: number;
}

function section(title: string, lines: readonly string[]): string {
  const body = lines.map((line) => `  ${line}`).join("\n");
  return `\n${paint("bold", title)}\n${body}`;
}

function flagSection(title: string, flags: readonly FlagUsage[]): string {
  const width = Math.max(...flags.map(({ usage }) => usage.length));
  return section(title, flags.map(({ usage, help }) => `${usage.padEnd(width)}  ${help}`));
}

/** The end of a command's help: the flags that commander does not know of, and the examples. */
function helpFooter({ coreFlags, connects, examples }: Command): string {
  const sections: string[] = [];
  if (coreFlags) sections.push(flagSection("Flags of bitcoin-cli:", coreFlagUsages(coreFlags)));
  if (connects) sections.push(flagSection("Connection:", connectionFlagUsages()));
  sections.push(section("Examples:", examples));
  return sections.join("\n");
}

/** An unknown flag may be a misspelt `-rpcpassword`, so an error must not show its value. */
function hideFlagValue(errorText: string): string {
  return errorText.replace(/(option '[^=']*=).*'/s, "$1…'");
}

function newProgram(name: string): Parser {
  return new Parser(name)
    .exitOverride()
    .enablePositionalOptions()
    .version(manifest.version, "-V, --version", "print the version")
    .helpOption("-h, --help", "print this help")
    .configureHelp({ styleTitle: (title) => paint("bold", title) })
    .configureOutput({
      writeOut: (text) => write(stdout, text),
      writeErr: (text) => write(stderr, text),
      outputError: (text, output) => output(printable(hideKeys(hideFlagValue(text)), "\n")),
      getOutHasColors: () => hasColors(stdout),
      getErrHasColors: () => hasColors(stderr),
    });
}

function declareFlag(parser: Parser, name: string, flag: Flag): void {
  const { usage, help } = ownFlagUsage(name, flag);
  if (flag.kind === "list") {
    parser.option(usage, help, (value: string, earlier: string[] = []) => [...earlier, value]);
  } else {
    parser.option(usage, help);
  }
}

/** The values that commander parsed. A switch that was not given is false, and a list is empty. */
function flagValues(parser: Parser, table: FlagTable): FlagValues<FlagTable> {
  const values = parser.opts();
  for (const [name, { kind }] of Object.entries(table)) {
    if (kind === "switch") values[name] ??= false;
    if (kind === "list") values[name] ??= [];
  }
  return values;
}

function invocationOf(parser: Parser, command: Command, state: RunState): Invocation {
  let signal: AbortSignal | undefined;
  return {
    args: parser.args,
    flags: flagValues(parser, command.flags ?? {}),
    connection: state.connection,
    // A command that never asks for the signal is ended by Ctrl-C at once.
    get signal(): AbortSignal {
      signal ??= interruption();
      return signal;
    },
  };
}

function declareCommand(parser: Parser, command: Command, state: RunState): void {
  parser.description(command.summary);
  for (const argument of command.args ?? []) {
    parser.argument(argumentUsage(argument), argument.help);
  }
  for (const [name, flag] of Object.entries(command.flags ?? {})) declareFlag(parser, name, flag);
  parser.addHelpText("after", helpFooter(command));
  parser.action(async () => {
    state.exitCode = await command.run(invocationOf(parser, command, state)) ?? 0;
  });
}

/** The second word of a command's name, unless the command is the whole of its group. */
function subcommandName(command: Command): string | undefined {
  return command.name.split(" ").at(1);
}

function declareGroup(parser: Parser, commands: readonly Command[], state: RunState): void {
  if (subcommandName(commands[0]) === undefined) return declareCommand(parser, commands[0], state);
  for (const command of commands) {
    declareCommand(parser.command(subcommandName(command)!), command, state);
  }
  parser.addHelpText("after", section("Examples:", commands.map(({ examples }) => examples[0])));
}

/** Takes the connection flags out of `args`, up to `--`. `rest` is what remains. */
function takeConnection(
  args: readonly string[],
): { connection: ConnectionFlags; rest: string[] } {
  const reader = new FlagReader();
  const rest: string[] = [];
  let index = 0;
  while (index < args.length && args[index] !== "--") {
    const taken = reader.take(args, index);
    if (taken === 0) rest.push(args[index]);
    index += Math.max(taken, 1);
  }
  rest.push(...args.slice(index));
  // Commands close what they hold themselves, on `Invocation.signal`.
  return { connection: { ...reader.connection, closeOnSignal: false }, rest };
}

async function parseAndRun(
  program: Parser,
  args: readonly string[],
  state: RunState,
): Promise<number> {
  try {
    await program.parseAsync(args, { from: "user" });
    return state.exitCode;
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    // Commander also throws after it has printed the help or the version.
    return error.exitCode === 0 ? 0 : USAGE_EXIT_CODE;
  }
}

/** Runs any command line of `btc`, and gives the exit code. */
export async function runProgram(args: readonly string[]): Promise<number> {
  const { connection, rest } = takeConnection(args);
  const state: RunState = { connection, exitCode: 0 };
  const [firstWord, secondWord] = rest[0] === "help" ? rest.slice(1) : rest;
  const program = newProgram("btc")
    .description(SUMMARY)
    .helpCommand("help", "print a command's help")
    .addHelpText("after", section("Examples:", EXAMPLES));
  let chosen: Command | undefined;
  for (const [name, group] of Object.entries(GROUPS)) {
    const parser = program.command(name).description(group.summary);
    if (name !== firstWord) continue;
    const { commands } = await group.load();
    declareGroup(parser, commands, state);
    chosen = commands.find((command) => [undefined, secondWord].includes(subcommandName(command)));
  }
  // A command that does not connect is given the connection flags, so that it refuses them.
  return await parseAndRun(program, chosen?.connects ? rest : args, state);
}

/** Runs `btc codegen` as a program of its own. */
export async function runCodegen(args: readonly string[]): Promise<number> {
  const state: RunState = { connection: {}, exitCode: 0 };
  const { commands: [command] } = await GROUPS.codegen.load();
  const examples = command.examples.map((line) => line.replace("btc codegen", "btc-codegen"));
  const program = newProgram("btc-codegen");
  declareCommand(program, { ...command, examples }, state);
  return await parseAndRun(program, args, state);
}
