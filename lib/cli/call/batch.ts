// `btc call --batch`. Reads that follow each other are made together, since their order cannot be
// told. Any other call runs alone, after all before it have been answered and printed.

import { BtcError, ConfigError, RpcError } from "../../common/errors.ts";
import { kindOf } from "../../rpc/call_kind.ts";
import type { RpcClient } from "../../rpc/client.ts";
import { UsageError } from "../command.ts";
import { splitDashedWord } from "../flags.ts";
import { outputWritten, warn } from "../output.ts";
import { ArgumentConverter } from "./arguments.ts";
import { type BatchEntry, BatchParser } from "./batch_parser.ts";
import { exitCodeOf, reportCallFailure } from "./errors.ts";
import { type Input, InputError } from "./input.ts";
import { formatResult, printOutput } from "./report.ts";

/** The total weight of the calls that may be open at once. */
const MAX_OPEN_WEIGHT = 1024;

/** A read that may have a large reply weighs more. Any call that is no read fills the room. */
function weightOf(method: string): number {
  const { isRead, queue } = kindOf(method);
  if (!isRead || queue === "wait") return MAX_OPEN_WEIGHT;
  return queue === "quick" ? 1 : 64;
}

/** Options of {@linkcode runBatch}. */
export interface BatchOptions {
  /** Whether every line is read as if it started with `-named`. */
  named: boolean;
  /** Whether each outcome is printed as one line of JSON. */
  json: boolean;
  signal: AbortSignal | undefined;
}

/** What a line asks for. */
interface LineCall {
  client: RpcClient;
  named: boolean;
  method: string;
  args: string[];
}

/** A line's result as JSON text, or what it failed with. */
type LineOutcome = { line: number; text: string } | LineFailure;

interface LineFailure {
  line: number;
  error: unknown;
  /** Whether no further line may run. */
  isFatal: boolean;
}

/** Reads the words of a line, which may start with `-named` and `-rpcwallet=`. */
function parseCall(words: string[], client: RpcClient, named: boolean): LineCall | undefined {
  for (const [index, word] of words.entries()) {
    if (!word.startsWith("-")) return { client, named, method: word, args: words.slice(index + 1) };
    const flag = splitDashedWord(word);
    if (flag?.name === "rpcwallet" && flag.value !== undefined) client = client.wallet(flag.value);
    else if (flag?.name === "named" && flag.value === undefined) named = true;
    else throw new UsageError("A line takes no flags but -named and -rpcwallet=");
  }
  return undefined;
}

/** A refusal of one line leaves the others alone. Any other failure would befall them too. */
function failureOf(line: number, error: unknown): LineFailure {
  const isOfThisLine = [RpcError, ConfigError, UsageError].some((type) => error instanceof type);
  return { line, error, isFatal: !isOfThisLine };
}

class BatchRun {
  /** The exit code of the first failure. */
  exitCode = 0;
  /** Whether a fatal failure has been printed. */
  hasStopped = false;
  readonly #client: RpcClient;
  readonly #options: BatchOptions;
  readonly #converter: ArgumentConverter;
  /** The outcomes that have not been printed, in the order of their lines. */
  readonly #open: (LineOutcome | Promise<LineOutcome>)[] = [];
  #openWeight = 0;

  constructor(client: RpcClient, options: BatchOptions) {
    this.#client = client;
    this.#options = options;
    this.#converter = new ArgumentConverter(client);
  }

  /** Runs the entries, and prints the outcome of each, unless a fatal failure comes first. */
  async runAll(entries: readonly BatchEntry[]): Promise<void> {
    for (const entry of entries) {
      const call = this.#parse(entry);
      if (call === undefined) continue;
      const weight = weightOf(call.method);
      if (this.#openWeight + weight > MAX_OPEN_WEIGHT) await this.#printOpen();
      if (this.hasStopped) return;
      this.#openWeight += weight;
      this.#open.push(this.#call(call, entry.line));
    }
    // Whoever feeds us may wait for these answers before it writes more.
    await this.#printOpen();
  }

  /** Prints a failure, and notes its exit code. */
  fail({ line, error, isFatal }: LineFailure): void {
    if (!(error instanceof BtcError)) throw error;
    this.exitCode ||= exitCodeOf(error);
    this.hasStopped = isFatal;
    if (this.#options.json) {
      const code = error instanceof RpcError ? error.code : undefined;
      const { message, sent } = error;
      printOutput(JSON.stringify({ line, error: { code, message, sent } }) + "\n");
    } else {
      warn(`line ${line}:`);
      reportCallFailure(error);
    }
    if (isFatal) warn(`Stopped at line ${line}: no later line has changed anything`);
  }

  /** The call of an entry. If it has a fault, that is queued to be printed in its turn. */
  #parse({ line, words }: BatchEntry): LineCall | undefined {
    try {
      if (words instanceof ConfigError) throw words;
      return parseCall(words, this.#client, this.#options.named);
    } catch (error) {
      this.#open.push(failureOf(line, error));
      return undefined;
    }
  }

  async #call({ client, named, method, args }: LineCall, line: number): Promise<LineOutcome> {
    try {
      const params = await this.#converter.params(method, args, named);
      return { line, text: await client.callText(method, params) };
    } catch (error) {
      return failureOf(line, error);
    }
  }

  /** Waits for the open calls, and prints their outcomes. Results in a row take one write. */
  async #printOpen(): Promise<void> {
    const outcomes = await Promise.all(this.#open.splice(0));
    this.#openWeight = 0;
    let results = "";
    for (const outcome of outcomes) {
      if ("text" in outcome) {
        results += this.#format(outcome.line, outcome.text);
        continue;
      }
      printOutput(results);
      results = "";
      this.fail(outcome);
      if (this.hasStopped) return;
    }
    printOutput(results);
    // No later line may change something before these outcomes are out.
    await outputWritten();
  }

  #format(line: number, text: string): string {
    if (!this.#options.json) return formatResult(text);
    return `{"line":${line},"result":${text.replace(/[\r\n]/g, "")}}\n`;
  }
}

/** Runs each line of `input`, and gives the exit code of the first failure. */
export async function runBatch(
  client: RpcClient,
  input: Input,
  options: BatchOptions,
): Promise<number> {
  const run = new BatchRun(client, options);
  const parser = new BatchParser();
  try {
    while (!run.hasStopped) {
      parser.checkLength();
      const chunk = await input.readChunk(options.signal);
      await run.runAll(chunk === undefined ? parser.end() : parser.push(chunk));
      if (chunk === undefined) break;
    }
  } catch (cause) {
    if (!(cause instanceof InputError)) throw cause;
    await run.runAll(parser.flush());
    const message = `Cannot read line ${parser.line} of standard input: ${cause.reason}`;
    const error = new ConfigError(message, { cause });
    if (!run.hasStopped) run.fail({ line: parser.firstLine, error, isFatal: true });
  }
  return run.exitCode;
}
