// `btc call --batch`. Reads that follow each other are made together, since their order cannot be
// told. Any other call runs alone, after all before it have been answered and printed.

import { BtcError, ConfigError, RpcError } from "../../common/errors.ts";
import { natureOf } from "../../rpc/call_kind.ts";
import type { RpcClient } from "../../rpc/client.ts";
import { UsageError } from "../command.ts";
import { warn } from "../output.ts";
import { Converter } from "./arguments.ts";
import type { Input } from "./input.ts";
import { exitCodeOf, formatResult, printOutput, reportCallFailure } from "./report.ts";
import { splitWords } from "./words.ts";

/** How much may be open at once, and how much of that a call takes. Large replies take more. */
const WINDOW = 1024;
const WEIGHTS = { quick: 1, read: 64, write: WINDOW, wait: WINDOW };

type Outcome = { line: number } & ({ text: string } | { error: unknown });

interface Options {
  named: boolean;
  json: boolean;
  signal: AbortSignal | undefined;
}

interface Call {
  client: RpcClient;
  named: boolean;
  method: string;
  args: string[];
}

/** Reads a line, which may start with `-named` and `-rpcwallet=`. */
function parseLine(text: string, client: RpcClient, named: boolean): Call | undefined {
  const words = splitWords(text);
  while (words[0]?.startsWith("-")) {
    const flag = words.shift()!;
    const wallet = /^--?rpcwallet=(.*)$/s.exec(flag)?.[1];
    if (wallet !== undefined) client = client.wallet(wallet);
    else if (/^--?named$/.test(flag)) named = true;
    else throw new UsageError("A line takes no flags but -named and -rpcwallet=");
  }
  return words.length > 0 ? { client, named, method: words[0], args: words.slice(1) } : undefined;
}

function toJsonLine(outcome: Outcome): string {
  if ("text" in outcome) {
    return `{"line":${outcome.line},"result":${outcome.text.replace(/[\r\n]/g, "")}}\n`;
  }
  if (!(outcome.error instanceof BtcError)) throw outcome.error;
  const { code, message, sent } = outcome.error as RpcError;
  return JSON.stringify({ line: outcome.line, error: { code, message, sent } }) + "\n";
}

class BatchRun {
  /** The exit code of the first failure. */
  exitCode = 0;
  /** Whether a failure has shown that the node is out of reach. */
  stopped = false;
  readonly #converter: Converter;
  #open: Promise<Outcome>[] = [];
  #weight = 0;

  constructor(readonly client: RpcClient, readonly options: Options) {
    this.#converter = new Converter(client);
  }

  async add(text: string, line: number): Promise<void> {
    let call: Call | undefined;
    try {
      call = parseLine(text, this.client, this.options.named);
    } catch (error) {
      this.#open.push(Promise.resolve({ line, error }));
    }
    if (call === undefined) return;
    const weight = WEIGHTS[natureOf(call.method, "")];
    if (this.#weight + weight > WINDOW) await this.drain();
    if (this.stopped) return;
    this.#weight += weight;
    this.#open.push(this.#run(call, line));
  }

  /** Waits for the open calls, and prints their outcomes in order. */
  async drain(): Promise<void> {
    const outcomes = await Promise.all(this.#open.splice(0));
    this.#weight = 0;
    let output = "";
    for (const outcome of outcomes) {
      if (this.options.json) output += toJsonLine(outcome);
      else if ("text" in outcome) output += formatResult(outcome.text);
      if ("text" in outcome) continue;
      printOutput(output);
      output = "";
      this.#fail(outcome.error, outcome.line);
      if (this.stopped) return;
    }
    printOutput(output);
  }

  async #run({ client, named, method, args }: Call, line: number): Promise<Outcome> {
    try {
      const params = await this.#converter.params(method, args, named);
      return { line, text: await client.callText(method, params) };
    } catch (error) {
      return { line, error };
    }
  }

  #fail(error: unknown, line: number): void {
    if (!(error instanceof BtcError)) throw error;
    this.exitCode ||= exitCodeOf(error);
    this.stopped = ![RpcError, ConfigError, UsageError].some((kind) => error instanceof kind);
    if (!this.options.json) {
      warn(`line ${line}:`);
      reportCallFailure(error);
    }
    if (this.stopped) warn(`Stopped at line ${line}: no later line has changed anything`);
  }
}

/** Runs each line of `input`, and gives the exit code of the first failure. */
export async function runBatch(client: RpcClient, input: Input, options: Options): Promise<number> {
  const run = new BatchRun(client, options);
  for (let line = 1; !run.stopped; line++) {
    const text = await input.next(options.signal);
    if (text === undefined) break;
    await run.add(text, line);
    // Whoever feeds us may wait for this answer before it writes the next line.
    if (!input.ready) await run.drain();
  }
  return run.exitCode;
}
