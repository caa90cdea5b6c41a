import { Config, givenEntries } from "../../config/conf.ts";
import type { RpcClient } from "../../rpc/client.ts";
import { stdout } from "../../runtime/mod.ts";
import { UsageError } from "../command.ts";
import { openResolved, resolveConnection } from "../connection.ts";
import { interruption } from "../interrupt.ts";
import { write } from "../output.ts";
import { ArgumentConverter } from "./arguments.ts";
import type { Input } from "./input.ts";
import { type CallLine, parseCallLine } from "./line.ts";
import { formatResult, printOutput, reportCallFailure } from "./report.ts";

const MODES = ["getinfo", "netinfo", "addrinfo", "generate", "batch"];
const INPUTS = ["stdinrpcpass", "stdinwalletpassphrase", "stdin", "batch"];

async function readSecret(input: Input, flag: string, prompt: string): Promise<string> {
  const secret = await input.readSecret(prompt);
  if (secret === undefined) throw new UsageError(`${flag} found no line on standard input`);
  return secret;
}

/** Adds what standard input holds to `line`, in bitcoin-cli's order. */
async function readInput(line: CallLine, config: Config, input: Input): Promise<void> {
  if (config.isOn("stdinrpcpass")) {
    line.connection.password = await readSecret(input, "-stdinrpcpass", "RPC password> ");
  }
  if (config.isOn("stdinwalletpassphrase")) {
    if (!line.words[0]?.startsWith("walletpassphrase")) {
      throw new UsageError("-stdinwalletpassphrase is only for walletpassphrase(change)");
    }
    line.words.splice(1, 0, await readSecret(input, "-stdinwalletpassphrase", "Passphrase> "));
  }
  if (!config.isOn("stdin")) return;
  while (true) {
    const word = await input.readLine();
    if (word === undefined) return;
    line.words.push(word);
  }
}

async function generate(client: RpcClient, [blocks = "1", ...rest]: string[]): Promise<string> {
  const address = await client.call("getnewaddress") as string;
  if (blocks === "0" || rest.length > 1) {
    throw new UsageError("-generate takes a count of blocks above 0, and then maxtries");
  }
  const method = "generatetoaddress";
  const params = await new ArgumentConverter(client).params(
    method,
    [blocks, address, ...rest],
    false,
  );
  return JSON.stringify({ address, blocks: await client.call(method, params) });
}

async function callOnce(client: RpcClient, words: string[], config: Config): Promise<void> {
  if (config.isOn("getinfo")) {
    if (words.length > 0) throw new UsageError("-getinfo takes no arguments");
    const options = {
      color: config.text("color"),
      allWallets: config.text("rpcwallet") === undefined,
    };
    return write(stdout, await (await import("./getinfo.ts")).getInfo(client, options));
  }
  if (config.isOn("netinfo")) {
    const { netInfo } = await import("./netinfo/dashboard.ts");
    return printOutput(await netInfo(client, words, config.chain));
  }
  if (config.isOn("addrinfo")) {
    if (words.length > 0) throw new UsageError("-addrinfo takes no arguments");
    const { addrInfo } = await import("./netinfo/addrinfo.ts");
    return printOutput(formatResult(await addrInfo(client)));
  }
  if (config.isOn("generate")) return printOutput(formatResult(await generate(client, words)));
  const [method, ...args] = words;
  if (method === undefined) throw new UsageError("Name a method, as in: btc call getblockcount");
  const params = await new ArgumentConverter(client).params(method, args, config.isOn("named"));
  printOutput(formatResult(await client.callText(method, params)));
}

/** Runs another command line of `btc`, and gives its exit code. */
type RunProgram = (args: readonly string[]) => Promise<number>;

async function run(args: readonly string[], runProgram: RunProgram): Promise<number> {
  const line = parseCallLine(args);
  const flags = new Config(givenEntries(line.connection), [], "main");
  if (flags.isOn("netinfo") && ["help", "h"].includes(line.words[0])) {
    const { NETINFO_HELP } = await import("./netinfo/help.ts");
    printOutput(NETINFO_HELP);
    return 0;
  }
  const wantsHelp = ["help", "h", "?"].some((name) => flags.isOn(name));
  if (wantsHelp || flags.isOn("version")) {
    return await runProgram(wantsHelp ? ["help", "call"] : ["-V"]);
  }
  let resolved = resolveConnection(line.connection);
  const { config } = resolved;
  if (MODES.filter((mode) => config.isOn(mode)).length > 1) {
    throw new UsageError("Give only one of -getinfo, -netinfo, -addrinfo, -generate and --batch");
  }
  const input = INPUTS.some((name) => config.isOn(name)) &&
    new (await import("./input.ts")).Input({ isBatch: config.isOn("batch") });
  if (input) await readInput(line, config, input);
  if (line.connection.password !== undefined) resolved = resolveConnection(line.connection);
  if (config.isOn("batch") ? line.words.length > 0 : flags.isOn("json")) {
    throw new UsageError("--batch reads its calls from standard input, and --json is only for it");
  }

  // A node may crash if its IPC client just vanishes, so there Ctrl-C closes in good order.
  const signal = resolved.targets.some(({ ipc }) => ipc) ? interruption() : undefined;
  const owner = await openResolved(resolved, line.connection, signal);
  try {
    const client = owner.with({ signal });
    if (input && config.isOn("batch")) {
      const options = { named: config.isOn("named"), json: flags.isOn("json"), signal };
      return await (await import("./batch.ts")).runBatch(client, input, options);
    }
    await callOnce(client, line.words, config);
    return 0;
  } finally {
    await owner.close();
  }
}

/** Runs `btc call`, and gives the exit code that bitcoin-cli would. `runProgram` prints help. */
export function runCall(args: readonly string[], runProgram: RunProgram): Promise<number> {
  return run(args, runProgram).catch(reportCallFailure);
}
