// Runs `btc call`. What only some flags need is imported when one of them is given.

import { Config, givenEntries } from "../../config/conf.ts";
import type { RpcClient } from "../../rpc/client.ts";
import type { Params } from "../../rpc/message.ts";
import { stdout } from "../../runtime/mod.ts";
import { openResolved, resolveConnection } from "../connection.ts";
import { UsageError } from "../errors.ts";
import { write } from "../output.ts";
import type { Input } from "./input.ts";
import { type CallLine, parseCallLine } from "./line.ts";
import { formatResult, printOutput } from "./report.ts";

/** Runs another command line of `btc`, and gives its exit code. */
type RunProgram = (args: readonly string[]) => Promise<number>;

/** The flags that ask for something other than one call. Each excludes the others. */
const MODE_FLAGS = ["getinfo", "netinfo", "addrinfo", "generate", "batch"] as const;
const INPUT_FLAGS = ["stdinrpcpass", "stdinwalletpassphrase", "stdin", "batch"];
const HELP_FLAGS = ["help", "h", "?"];

type Mode = typeof MODE_FLAGS[number] | "call";

function modeOf(config: Config): Mode {
  const modes = MODE_FLAGS.filter((flag) => config.isOn(flag));
  if (modes.length > 1) {
    throw new UsageError("Give only one of -getinfo, -netinfo, -addrinfo, -generate and --batch");
  }
  return modes.at(0) ?? "call";
}

/** Standard input, if a flag asks for it. */
async function openInput(config: Config): Promise<Input | undefined> {
  if (!INPUT_FLAGS.some((flag) => config.isOn(flag))) return undefined;
  const { Input } = await import("./input.ts");
  return new Input({ isBatch: config.isOn("batch") });
}

async function readSecret(input: Input, flag: string, prompt: string): Promise<string> {
  const secret = await input.readSecret(prompt);
  if (secret === undefined) throw new UsageError(`${flag} found no line on standard input`);
  return secret;
}

/** Adds what standard input holds to `line`, in bitcoin-cli's order. */
async function addInput(line: CallLine, config: Config, input: Input): Promise<void> {
  if (config.isOn("stdinrpcpass")) {
    line.connection.password = await readSecret(input, "-stdinrpcpass", "RPC password> ");
  }
  if (config.isOn("stdinwalletpassphrase")) {
    if (!line.words[0]?.startsWith("walletpassphrase")) {
      throw new UsageError("-stdinwalletpassphrase is only for walletpassphrase(change)");
    }
    const passphrase = await readSecret(input, "-stdinwalletpassphrase", "Passphrase> ");
    line.words.splice(1, 0, passphrase);
  }
  while (config.isOn("stdin")) {
    const word = await input.readLine();
    if (word === undefined) break;
    line.words.push(word);
  }
}

/** The tables of arguments are loaded only for a call that has some. */
async function toParams(
  client: RpcClient,
  method: string,
  words: string[],
  isNamed: boolean,
): Promise<Params> {
  if (words.length === 0) return isNamed ? {} : [];
  const { ArgumentConverter } = await import("./arguments.ts");
  return await new ArgumentConverter(client).params(method, words, isNamed);
}

async function printCall(client: RpcClient, words: string[], config: Config): Promise<void> {
  const [method, ...args] = words;
  if (method === undefined) throw new UsageError("Name a method, as in: btc call getblockcount");
  const params = await toParams(client, method, args, config.isOn("named"));
  printOutput(formatResult(await client.callText(method, params)));
}

async function printGetInfo(client: RpcClient, words: string[], config: Config): Promise<void> {
  if (words.length > 0) throw new UsageError("-getinfo takes no arguments");
  const { getInfo } = await import("./getinfo.ts");
  const allWallets = config.text("rpcwallet") === undefined;
  // The text has colour codes of our own, which `printOutput` would escape.
  write(stdout, await getInfo(client, { color: config.text("color"), allWallets }));
}

async function printNetInfo(client: RpcClient, words: string[], config: Config): Promise<void> {
  const { netInfo } = await import("./netinfo/dashboard.ts");
  printOutput(await netInfo(client, words, config.chain));
}

async function printAddrInfo(client: RpcClient, words: string[]): Promise<void> {
  if (words.length > 0) throw new UsageError("-addrinfo takes no arguments");
  const { addrInfo } = await import("./netinfo/addrinfo.ts");
  printOutput(formatResult(await addrInfo(client)));
}

async function printGenerate(client: RpcClient, words: string[]): Promise<void> {
  const [count = "1", ...rest] = words;
  // As in bitcoin-cli, a missing wallet is reported before a bad argument.
  const address = await client.call("getnewaddress") as string;
  if (count === "0" || rest.length > 1) {
    throw new UsageError("-generate takes a count of blocks above 0, and then maxtries");
  }
  const params = await toParams(client, "generatetoaddress", [count, address, ...rest], false);
  const blocks = await client.call("generatetoaddress", params);
  printOutput(formatResult(JSON.stringify({ address, blocks })));
}

/** What does the work in each mode that takes its arguments from the command line. */
const PRINTERS = {
  call: printCall,
  getinfo: printGetInfo,
  netinfo: printNetInfo,
  addrinfo: printAddrInfo,
  generate: printGenerate,
};

/** Connects and calls. `flags` holds only what the command line says, and no file's settings. */
async function connectAndCall(line: CallLine, flags: Config): Promise<number> {
  let resolved = resolveConnection(line.connection);
  const { config } = resolved;
  const mode = modeOf(config);
  const input = await openInput(config);
  if (input !== undefined) await addInput(line, config, input);
  // Only the configuration could tell whether a password had to be read.
  if (line.connection.password !== undefined) resolved = resolveConnection(line.connection);
  const json = flags.isOn("json");
  if (mode === "batch" ? line.words.length > 0 : json) {
    throw new UsageError("--batch reads its calls from standard input, and --json is only for it");
  }

  // A node may crash if its IPC client just vanishes, so there Ctrl-C closes in good order.
  const usesIpc = resolved.targets.some(({ ipc }) => ipc);
  const signal = usesIpc ? (await import("../interrupt.ts")).interruption() : undefined;
  await using node = await openResolved(resolved, line.connection, {
    signal,
    onlyCalls: mode === "call",
  });
  const client = node.with({ signal });
  if (mode === "batch") {
    const { runBatch } = await import("./batch.ts");
    return await runBatch(client, input!, { named: config.isOn("named"), json, signal });
  }
  await PRINTERS[mode](client, line.words, config);
  return 0;
}

async function run(args: readonly string[], runProgram: RunProgram): Promise<number> {
  const line = parseCallLine(args);
  const flags = new Config(givenEntries(line.connection));
  if (HELP_FLAGS.some((flag) => flags.isOn(flag))) return await runProgram(["help", "call"]);
  if (flags.isOn("version")) return await runProgram(["--version"]);
  if (flags.isOn("netinfo") && ["help", "h"].includes(line.words[0])) {
    const { NETINFO_HELP } = await import("./netinfo/help.ts");
    printOutput(NETINFO_HELP);
    return 0;
  }
  return await connectAndCall(line, flags);
}

/** Runs `btc call`, and gives the exit code that bitcoin-cli would. `runProgram` prints help. */
export async function runCall(args: readonly string[], runProgram: RunProgram): Promise<number> {
  try {
    return await run(args, runProgram);
  } catch (error) {
    const { reportCallFailure } = await import("./errors.ts");
    return reportCallFailure(error);
  }
}
