// The one file that knows commander.

// deno-lint-ignore no-import-prefix -- the package also runs from a URL, which has no import map.
import { Command as Parser, CommanderError } from "npm:commander@15.1.0";
import manifest from "../../deno.json" with { type: "json" };
import { printable } from "../common/text.ts";
import type { ConnectOptions } from "../node/connect.ts";
import { stderr, stdout } from "../runtime/mod.ts";
import type { Command } from "./command.ts";
import { CONNECTION_FLAGS, FlagReader, type FlagTable } from "./flags.ts";
import { GROUPS } from "./groups.ts";
import { interruption } from "./interrupt.ts";
import { hasColors, paint, write } from "./output.ts";

const SUMMARY = "Typed clients, JSON-RPC, IPC and chain streams for Bitcoin Core.";
const EXAMPLES = [
  "btc call -regtest getblockchaininfo",
  "btc watch tips -regtest --count 1",
  "btc codegen all",
  "btc doctor -regtest",
];

function section(title: string, lines: readonly string[]): string {
  return `\n${paint("bold", title)}\n${lines.map((line) => `  ${line}`).join("\n")}`;
}

function flagSection(title: string, table: FlagTable): string {
  const width = Math.max(...Object.keys(table).map((usage) => usage.length));
  return section(title, Object.entries(table).map(([k, help]) => `${k.padEnd(width)}  ${help}`));
}

function newProgram(name: string): Parser {
  return new Parser(name).exitOverride().enablePositionalOptions()
    .version(manifest.version, "-V, --version", "print the version")
    .helpOption("-h, --help", "print this help")
    .configureHelp({ styleTitle: (title) => paint("bold", title) })
    .configureOutput({
      writeOut: (text) => write(stdout, text),
      writeErr: (text) => write(stderr, text),
      // An unknown flag may be a misspelt -rpcpassword, so its value is left out.
      outputError: (text, out) =>
        out(printable(text.replace(/(option '[^=']*=).*'/s, "$1…'"), "\n")),
      getOutHasColors: () => hasColors(stdout),
      getErrHasColors: () => hasColors(stderr),
    });
}

/** One run of `btc`: what the connection flags said, and how the command ended. */
interface Run {
  connection: ConnectOptions;
  exitCode: number;
}

function declare(parser: Parser, command: Command, run: Run): void {
  parser.description(command.summary);
  for (const [name, help] of Object.entries(command.args ?? {})) parser.argument(name, help);
  for (const [name, help] of Object.entries(command.flags ?? {})) parser.option(name, help);
  const sections = [
    ...command.coreFlags ? [flagSection("Flags of bitcoin-cli:", command.coreFlags)] : [],
    ...command.connects ? [flagSection("Connection:", CONNECTION_FLAGS)] : [],
    section("Examples:", command.examples),
  ];
  parser.addHelpText("after", sections.join("\n")).action(async () => {
    const { args } = parser;
    const invocation = { args, flags: parser.opts(), connection: run.connection };
    let signal: AbortSignal | undefined;
    // A command that never asks for the signal is ended by Ctrl-C at once.
    run.exitCode = await command.run({
      ...invocation,
      get signal(): AbortSignal {
        return signal ??= interruption();
      },
    }) ?? 0;
  });
}

/** Takes the connection flags out of `args`, up to `--`. */
function takeConnection(args: readonly string[], run: Run): string[] {
  const reader = new FlagReader(CONNECTION_FLAGS);
  const rest: string[] = [];
  let at = 0;
  while (at < args.length && args[at] !== "--") {
    const taken = reader.take(args, at);
    if (taken === 0) rest.push(args[at]);
    at += taken || 1;
  }
  // Commands close what they hold themselves, on `Invocation.signal`.
  run.connection = { ...reader.connection, closeOnSignal: false };
  return [...rest, ...args.slice(at)];
}

async function parse(program: Parser, args: readonly string[], run: Run): Promise<number> {
  try {
    await program.parseAsync(args, { from: "user" });
    return run.exitCode;
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
    throw error;
  }
}

/** Runs any command line of `btc`, and gives the exit code. */
export async function runProgram(args: readonly string[]): Promise<number> {
  const run: Run = { connection: {}, exitCode: 0 };
  const rest = takeConnection(args, run);
  const words = rest[0] === "help" ? rest.slice(1) : rest;
  const program = newProgram("btc").description(SUMMARY).helpCommand(
    "help",
    "print a command's help",
  );
  program.addHelpText("after", section("Examples:", EXAMPLES));
  let connects = false;
  for (const [name, { summary, load }] of Object.entries(GROUPS)) {
    const group = program.command(name).description(summary);
    if (name !== words[0]) continue;
    const { commands } = await load();
    for (const command of commands) {
      const [, subcommand] = command.name.split(" ");
      declare(subcommand ? group.command(subcommand) : group, command, run);
      if (!subcommand || subcommand === words[1]) connects = command.connects ?? false;
    }
    if (commands[0].name === name) continue;
    group.addHelpText("after", section("Examples:", commands.map(({ examples }) => examples[0])));
  }
  return await parse(program, connects ? rest : args, run);
}

/** Runs `btc codegen` as a program of its own. */
export async function runCodegen(args: readonly string[]): Promise<number> {
  const run: Run = { connection: {}, exitCode: 0 };
  const [command] = (await GROUPS.codegen.load()).commands;
  const examples = command.examples.map((line) => line.replace("btc codegen", "btc-codegen"));
  const program = newProgram("btc-codegen");
  declare(program, { ...command, examples }, run);
  return await parse(program, args, run);
}
