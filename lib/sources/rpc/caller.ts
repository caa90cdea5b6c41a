// Sends the JSON-RPC calls of one stream, in batches where the server takes them.

import { amendError, BtcError, ConfigError } from "../../common/errors.ts";
import type { RpcClient } from "../../rpc/client.ts";
import { isRateLimit } from "../../rpc/resend.ts";
import { isNotOffered } from "../failures.ts";
import { valuesOf } from "../shared/facts.ts";
import { SharedWork } from "../shared/work.ts";
import type { RequestInfo, SourceContext } from "../source.ts";
import { getBestHash, getChainInfo, type SourceCall } from "./calls.ts";
import { OptionalFeatures } from "./optional_features.ts";
import { tryCalls } from "./one_try.ts";

const MAX_BATCH = 256;
const BATCHES_AT_ONCE = 2;
const SINGLE_CALLS_AT_ONCE = 4;

/** How long batches stay small after a server has failed at a larger one. */
const SMALL_BATCHES_MS = 300_000;

/** The answers to a list of calls, each with its own type. */
type Answers<Calls extends readonly SourceCall<unknown>[]> = {
  -readonly [Index in keyof Calls]: Calls[Index] extends SourceCall<infer T> ? T : never;
};

/** The answers that have come so far. */
type AnswerMap = Map<SourceCall<unknown>, unknown>;

/** Cuts a list into groups of at most `size`. */
export function groupsOf<T>(items: readonly T[], size: number): T[][] {
  const groups: T[][] = [];
  for (let start = 0; start < items.length; start += size) {
    groups.push(items.slice(start, start + size));
  }
  return groups;
}

/** A node may know a method and lack its newer parameters, so their count is part of the name. */
function featureOf({ method, params }: SourceCall<unknown>): string {
  return `${method}/${params.length}`;
}

/** A batch often repeats one call with other values. This gives only the first of each such run. */
function withoutRepeats(calls: readonly SourceCall<unknown>[]): SourceCall<unknown>[] {
  return calls.filter(({ method, params, isLarge }, index) => {
    if (index === 0) return true;
    const before = calls[index - 1];
    return method !== before.method || params.length !== before.params.length ||
      isLarge !== before.isLarge;
  });
}

function infoOf(calls: readonly SourceCall<unknown>[]): RequestInfo {
  const methods = new Set(calls.map(({ method }) => method));
  return { label: [...methods].join(", "), isLarge: calls.some(({ isLarge }) => isLarge) };
}

/** Makes a refusal name the method that was refused. */
function nameMethod(method: string, error: unknown): unknown {
  const isUnnamed = error instanceof BtcError && !error.message.includes(method);
  if (!isUnnamed || !isNotOffered(error)) return error;
  return amendError(error, { message: `Cannot call ${method}: ${error.message}` });
}

/** Asks until every call has its answer. An answer that has come is not asked for again. */
export class RpcCaller {
  readonly client: RpcClient;
  readonly context: SourceContext;
  readonly features: OptionalFeatures;
  readonly work: SharedWork;
  /** The name that the node first gave for its network. */
  chainName: string | undefined;
  readonly #withoutWait: RpcClient;
  /** Two calls, either of which shows that the node is within reach. The last to work is first. */
  readonly #probes: SourceCall<unknown>[] = [getChainInfo, getBestHash];
  #smallBatches = { size: MAX_BATCH, until: 0 };
  /** Counts the failures behind which the node may have restarted. */
  #interruptions = 0;

  constructor(client: RpcClient, context: SourceContext) {
    this.client = client;
    this.context = context;
    this.features = new OptionalFeatures(context, (signal) => this.probe(signal));
    this.work = SharedWork.of(client);
    this.#withoutWait = client.with({ wait: false });
  }

  /** The answer to one call. */
  async one<T>(call: SourceCall<T>): Promise<T> {
    if (call.isOptional) return await this.#tryOptional(call) as T;
    let lastTry: AbortSignal | undefined;
    return await this.context.persist(infoOf([call]), async (signal) => {
      // After a silence comes a quick question, by which a client soon finds that a node is gone.
      const wasSilent = lastTry?.aborted;
      lastTry = signal;
      if (wasSilent) await this.probe(signal);
      return await this.sendOnce(call, signal);
    });
  }

  /** The answers to any number of calls, in any order of time. */
  async all<T>(calls: readonly SourceCall<T>[]): Promise<T[]> {
    const answers: AnswerMap = new Map();
    for (const groups of groupsOf(groupsOf(calls, MAX_BATCH), BATCHES_AT_ONCE)) {
      await Promise.all(groups.map((group) => this.#answerGroup(group, answers)));
    }
    return calls.map((call) => answers.get(call) as T);
  }

  /**
   * The same as `all`, but a call whose answer `isMissing` is made a second time. Where two nodes
   * take turns behind one URL, that reaches the other node.
   */
  async allWithSecondTry<T>(
    calls: readonly SourceCall<T>[],
    isMissing: (answer: T) => boolean = (answer) => answer === null,
  ): Promise<T[]> {
    const answers = await this.all(calls);
    if (!answers.some(isMissing)) return answers;
    const missing = [...answers.keys()].filter((index) => isMissing(answers[index]));
    const again = await this.all(missing.map((index) => calls[index]));
    missing.forEach((index, position) => {
      answers[index] = again[position];
    });
    return answers;
  }

  /**
   * The answers to calls that belong together. They go as one request where the server allows it,
   * and else one after the other with no failure in between.
   */
  async together<const Calls extends readonly SourceCall<unknown>[]>(
    calls: Calls,
  ): Promise<Answers<Calls>> {
    const wanted = calls.filter((call) => this.isWanted(call));
    if (wanted.length > 1 && wanted.length <= this.#batchSize()) {
      const answers: AnswerMap = new Map();
      const isAnswered = await this.#tryBatch(wanted, (signal) => {
        answers.clear();
        return this.#sendBatch(wanted, answers, signal);
      });
      if (isAnswered) return calls.map((call) => answers.get(call)) as Answers<Calls>;
    }
    while (true) {
      const interruptions = this.#interruptions;
      const answers: unknown[] = [];
      for (const call of calls) answers.push(await this.one(call));
      if (this.#interruptions === interruptions) return answers as Answers<Calls>;
    }
  }

  /** Ends the stream if the node has become one of another network. */
  checkChainName(name: string | undefined): void {
    this.chainName ??= name;
    if (name === undefined || name === this.chainName) return;
    throw new ConfigError(
      `The node is now of another network: it was on ${JSON.stringify(this.chainName)}, ` +
        `and is on ${JSON.stringify(name)}`,
    );
  }

  /** Tries one call once. */
  async sendOnce<T>(call: SourceCall<T>, signal: AbortSignal): Promise<T> {
    try {
      const [answer] = await this.sendAllOnce([call], signal);
      return answer;
    } catch (error) {
      if (!isRateLimit(error)) this.#interruptions++;
      throw nameMethod(call.method, error);
    }
  }

  /** Tries some calls once, in one request. */
  async sendAllOnce<T>(calls: readonly SourceCall<T>[], signal: AbortSignal): Promise<T[]> {
    return valuesOf(await tryCalls(this, calls, signal));
  }

  /** Tries once whether the node is within reach, and throws if it is not. */
  async probe(signal: AbortSignal): Promise<void> {
    const [first, second] = this.#probes;
    try {
      await this.sendOnce(first, signal);
    } catch (error) {
      if (!isNotOffered(error)) throw error;
      await this.sendOnce(second, signal).catch((other) => {
        throw isNotOffered(other) ? error : other;
      });
      this.#probes.reverse();
    }
  }

  /** Whether a call would be sent now. An optional one that is not on offer would not. */
  isWanted(call: SourceCall<unknown>): boolean {
    return !call.isOptional || this.features.has(featureOf(call));
  }

  /**
   * The client for the try that has this signal. A client's `wait` would hide a restart from
   * `onStatus`, so it holds for the start alone.
   */
  view(signal: AbortSignal): RpcClient {
    const client = this.context.hasAnswered ? this.#withoutWait : this.client;
    return client.observed((request) => this.context.follow?.(signal, request));
  }

  #batchSize(): number {
    const { size, until } = this.#smallBatches;
    return performance.now() < until ? size : MAX_BATCH;
  }

  /** Sends the calls that have no answer yet. It keeps what succeeds, and throws a failure. */
  async #sendBatch(
    calls: readonly SourceCall<unknown>[],
    answers: AnswerMap,
    signal: AbortSignal,
  ): Promise<void> {
    const open = calls.filter((call) => !answers.has(call));
    const outcomes = await tryCalls(this, open, signal);
    for (const [index, outcome] of outcomes.entries()) {
      if (outcome.status === "fulfilled") answers.set(open[index], outcome.value);
    }
    const failure = outcomes.find((outcome) => outcome.status === "rejected");
    if (failure) throw failure.reason;
  }

  async #tryOptional<T>(call: SourceCall<T>): Promise<T | undefined> {
    const feature = featureOf(call);
    if (!this.features.has(feature)) return undefined;
    const send = (signal: AbortSignal): Promise<T> => this.sendOnce(call, signal);
    const trial = await this.features.try(feature, infoOf([call]), send);
    if (trial.outcome === "answered") return trial.answer;
    this.features.withdraw(feature);
    return undefined;
  }

  /** Gives `false` if the calls have to go in smaller batches, or singly. */
  async #tryBatch(
    calls: readonly SourceCall<unknown>[],
    send: (signal: AbortSignal) => Promise<void>,
  ): Promise<boolean> {
    // A whitelist refuses a batch for any one of its methods, so each mix is a feature of its own.
    const kinds = withoutRepeats(calls);
    const feature = `batch of ${[...new Set(kinds.map(featureOf))].join(" ")}`;
    if (!this.features.has(feature)) return false;
    const info = { ...infoOf(kinds), canShrink: true };
    const { outcome } = await this.features.try(feature, info, send);
    if (outcome === "refused") this.features.withdraw(feature);
    if (outcome === "failed") {
      const size = Math.min(this.#batchSize(), Math.ceil(calls.length / 2));
      this.#smallBatches = { size, until: performance.now() + SMALL_BATCHES_MS };
    }
    return outcome === "answered";
  }

  async #answerGroup(group: readonly SourceCall<unknown>[], answers: AnswerMap): Promise<void> {
    const calls = group.filter((call) => !answers.has(call) && this.isWanted(call));
    if (calls.length > 1 && calls.length <= this.#batchSize()) {
      const send = (signal: AbortSignal): Promise<void> => this.#sendBatch(calls, answers, signal);
      if (await this.#tryBatch(calls, send)) return;
    }
    const size = this.#batchSize();
    if (size > 1 && calls.length > size) {
      for (const part of groupsOf(calls, size)) await this.#answerGroup(part, answers);
      return;
    }
    const open = calls.filter((call) => !answers.has(call));
    for (const part of groupsOf(open, SINGLE_CALLS_AT_ONCE)) {
      await Promise.all(part.map(async (call) => answers.set(call, await this.one(call))));
    }
  }
}
