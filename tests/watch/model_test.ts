// Streams on a model, through the real sources of every route. Its node lags, goes backwards,
// restarts and is swapped for another. Its network fails, stalls and answers in the node's place.
// Its consumer stops at any event, and resumes from the last cursor that it was given.

import * as fc from "fast-check";
import assert from "node:assert/strict";
import { BtcError, type Progress, type WatchStatus } from "../../mod.ts";
import { delay, seeded } from "../support/helpers.ts";
import { withVirtualClock } from "./model/clock.ts";
import {
  addressConsumer,
  blockConsumer,
  type Consumer,
  transactionConsumer,
} from "./model/consumers.ts";
import { Exchange, type ExchangeOptions } from "./model/exchange.ts";
import { happen, type Happening, happenings, happeningsWithAdds } from "./model/happenings.ts";
import { ModelNetwork, type Route, ROUTES } from "./model/network.ts";
import { holds, World } from "./model/world.ts";

const FIRST_HEIGHT = 8;
/** More requests than this, with no time between them, are a loop without a pause. */
const MAX_REQUESTS_AT_ONCE = 3000;
/** Once all is calm, a stream has this long to finish its pauses and catch up. */
const RECOVERY_MS = 600_000;

interface Scenario {
  script: Happening[];
  stream:
    | "hashes"
    | "raw blocks"
    | "address"
    | "address with mempool"
    | "transaction"
    | Omit<ExchangeOptions, "confirmations">;
  confirmations: number;
  /** The consumer also stops after every so many events. */
  eventsPerRun?: number;
}

function consumerOf(world: World, { stream, confirmations }: Scenario): [Consumer, number] {
  if (typeof stream === "object") {
    const options = { ...stream, confirmations: stream.mempool ? 1 : confirmations };
    return [new Exchange(world, options), options.confirmations];
  }
  if (stream === "address") return [addressConsumer(world, confirmations, false), confirmations];
  if (stream === "address with mempool") return [addressConsumer(world, 1, true), 1];
  if (stream === "transaction") return [transactionConsumer(world, world.send(false, 0, 1)!), 1];
  return [blockConsumer(world, confirmations, stream === "raw blocks"), confirmations];
}

/** All trouble ends, and the chain outgrows every branch that there has been. */
function calmDown(network: ModelNetwork) {
  const { world } = network;
  const highest = Math.max(...[...world.blocks.values()].map(({ height }) => height));
  world.mine(highest - world.tip.height + 5, 1);
  world.send(false, 0, 2);
  world.send(true, 0, 1);
  for (const node of network.nodes) node.hearEverything();
}

/** One run of the stream, from its start or a resume to the next stop. */
interface Run {
  controller: AbortController;
  progress?: Progress;
  status?: WatchStatus;
  /** The tip for which this run took its first block. */
  firstTipHeight?: number;
  hasDoneWork: boolean;
  wantsResume: boolean;
}

const newRun = (): Run => ({
  controller: new AbortController(),
  hasDoneWork: false,
  wantsResume: false,
});

class Simulation {
  readonly #world = new World(FIRST_HEIGHT);
  readonly #network: ModelNetwork;
  readonly #consumer: Consumer;
  readonly #confirmations: number;
  readonly #script: Happening[];
  readonly #eventsPerRun: number;
  readonly #calm = Promise.withResolvers<void>();
  #isCalm = false;
  #isOver = false;
  #from: string | number = -1;
  #run = newRun();
  #burst = { time: 0, requests: 0 };

  constructor(route: Route, scenario: Scenario) {
    [this.#consumer, this.#confirmations] = consumerOf(this.#world, scenario);
    this.#script = scenario.script.map((each) => ({ ...each }));
    this.#eventsPerRun = scenario.eventsPerRun ?? Infinity;
    this.#network = new ModelNetwork(this.#world, route);
    this.#network.onRequest = () => this.#onRequest();
  }

  async play() {
    const consuming = this.#consume();
    try {
      await Promise.race([consuming, this.#untilComplete()]);
    } finally {
      this.#isOver = true;
      this.#run.controller.abort();
    }
    await consuming;
  }

  #onRequest() {
    if (performance.now() > this.#burst.time) {
      this.#burst = { time: performance.now(), requests: 0 };
    }
    this.#burst.requests++;
    if (this.#burst.requests > MAX_REQUESTS_AT_ONCE) {
      this.#run.controller.abort(new Error("The stream spins"));
    }
    while (this.#script[0]?.after === 0) {
      const happening = this.#script.shift()!;
      this.#run.wantsResume ||= happening.kind === "resume";
      if (happening.kind === "add") this.#consumer.add?.(happening.a, happening.b);
      happen(this.#network, happening);
    }
    if (this.#script.length > 0) this.#script[0].after--;
    else if (!this.#isCalm) {
      this.#isCalm = true;
      calmDown(this.#network);
      this.#calm.resolve();
    }
  }

  /**
   * A block may be undone if it has ever left the agreed chain. A node that is behind may also show
   * a rival that once was the agreed chain. That is a cause only if it is longer than our branch,
   * as far as the stream has seen that. An invalid block may have voided what it has seen.
   */
  #mayUndo(hash: string) {
    const { blocks, invalid, lost } = this.#world;
    const block = blocks.get(hash)!;
    const seen = Math.max(block.height + this.#confirmations - 1, this.#run.firstTipHeight ?? 0);
    const height = invalid.size > 0 ? block.height : seen;
    const isBeaten = [...lost].some((rival) => !holds(rival, block) && rival.height > height);
    return lost.has(block) || isBeaten;
  }

  async #consume() {
    while (!this.#isOver) {
      const requests = this.#network.requests.length;
      this.#run = newRun();
      try {
        await this.#consumeOnce(this.#run);
      } catch (error) {
        if (this.#isOver) return;
        // A stream does not wait for a node that never answers, or that refuses it from the start.
        const isUnanswered = this.#network.requests.length === requests;
        const isRefused = [403, 404].includes((error as BtcError).status ?? 0);
        const mayEnd = isUnanswered || (isRefused && !this.#run.hasDoneWork);
        if (!(error instanceof BtcError && mayEnd)) throw error;
        await delay(500);
      }
    }
  }

  async #consumeOnce(run: Run) {
    const events = this.#consumer.open(this.#network.connect(), {
      from: this.#from,
      signal: run.controller.signal,
      onStatus: (status) => run.status = status,
      onProgress: (progress) => {
        if (run.progress !== undefined) run.hasDoneWork = true;
        if (run.progress && progress.height > run.progress.height) {
          run.firstTipHeight ??= progress.tipHeight;
        }
        run.progress = progress;
        this.#from = progress.cursor;
      },
    });
    let count = 0;
    for await (const event of events) {
      this.#consumer.take(event, (hash) => this.#mayUndo(hash));
      this.#from = event.cursor;
      run.hasDoneWork = true;
      this.#burst.requests = 0;
      count++;
      if (run.wantsResume || count === this.#eventsPerRun) break;
    }
  }

  async #untilComplete() {
    await this.#calm.promise;
    for (let pause = 1000;; pause *= 2) {
      await delay(pause);
      try {
        const { progress, status } = this.#run;
        assert.ok(progress?.height === this.#world.tip.height + 1 - this.#confirmations, "It lags");
        assert.ok(status === undefined || status.type === "reconnected", "It reports trouble");
        return this.#consumer.checkComplete();
      } catch (error) {
        if (pause > RECOVERY_MS / 2) {
          throw new Error(`Last status: ${Deno.inspect(this.#run.status)}`, { cause: error });
        }
      }
    }
  }
}

for (const route of ROUTES) {
  const hasJsonRpc = !route.socket || route.socket.rpc || route.socket.hasHttp;
  const streams: Scenario["stream"][] = ["hashes", "raw blocks", "transaction"];
  if (hasJsonRpc) streams.push("address", "address with mempool", "address with mempool");
  const scenarios = fc.record({
    script: happenings,
    stream: fc.constantFrom(...streams),
    confirmations: fc.constantFrom(1, 1, 2, 4),
  });
  Deno.test(`whatever happens, the events add up and no reorg is invented, over ${route.name}`, () =>
    fc.assert(
      fc.asyncProperty(
        scenarios,
        (each) => withVirtualClock(() => new Simulation(route, each).play()),
      ),
      seeded(150),
    ));

  if (!hasJsonRpc) continue;
  const exchanges = fc.record({
    script: happeningsWithAdds,
    stream: fc.record({ mempool: fc.boolean(), settle: fc.constantFrom(1, 2, 3, 6) }),
    confirmations: fc.constantFrom(1, 1, 2, 4),
    eventsPerRun: fc.constantFrom(1, 2, 3, 7, Infinity, Infinity),
  });
  Deno.test(`watchAddresses is exact through adds and resumes at any event, over ${route.name}`, () =>
    fc.assert(
      fc.asyncProperty(
        exchanges,
        (each) => withVirtualClock(() => new Simulation(route, each).play()),
      ),
      seeded(60),
    ));
}
