// A user of `watchAddresses` who adds addresses while it runs, and resumes as docs/addresses.md
// says. It checks every event against the promises.

import assert from "node:assert/strict";
import {
  type AddressesEvent,
  type AddressesStream,
  type AddressTarget,
  encodeHex,
  type RpcClient,
  type Transaction,
  type WalkOptions,
  watchAddresses,
} from "../../../mod.ts";
import type { Consumer } from "./consumers.ts";
import { derivedScript, descriptorOf } from "./descriptors.ts";
import { holds, keyOf, type ModelBlock, OURS, type World } from "./world.ts";

const GAP = 2;
const REWARD_CONFIRMATIONS = 101;
/** A cursor knows the gap of so many blocks. */
const GAP_HISTORY = 12;

/** These are paid from the start, and are added later with their past. */
const LATE_SCRIPTS = ["53", "54", "55"];
/** The first is watched from the start, and the second is added later with its past. */
const DESCRIPTORS = [0, 1];

export interface ExchangeOptions {
  confirmations: number;
  mempool: boolean;
  settle: number;
}

/** An `add` that no stored cursor is known to hold. */
interface Addition {
  target: AddressTarget;
  from: number | undefined;
  state: "to do" | "called" | "resolved";
}

/** What a transaction does to one coin. */
interface Change {
  name: string;
  coin: string;
  script: string;
}

const nameOf = (type: string, coin: string, spentBy: string | undefined, hash: string | null) =>
  `${type} ${coin} ${spentBy} in ${hash}`;

/** Which descriptor gives a script, and where. */
function derivationOf(script: string) {
  if (!script.startsWith("0014")) return undefined;
  return { number: parseInt(script.slice(4, 24), 16), index: parseInt(script.slice(24), 16) };
}

export class Exchange implements Consumer<AddressesEvent> {
  readonly #world: World;
  readonly #options: ExchangeOptions;
  /** What the next run is given at its start. */
  readonly #listed: AddressTarget[] = [OURS, { desc: descriptorOf(0), gap: GAP }];
  #additions: Addition[] = [];
  /** The `from` of each script and descriptor that is watched. */
  readonly #starts = new Map([[OURS, -1], [descriptorOf(0), -1]]);
  /** The scripts that were added without a past, and have been handed out since. */
  readonly #fresh: string[] = [];
  #freshCount = 0;
  /** For each descriptor, the count of indexes that events have shown to be used. */
  readonly #used = DESCRIPTORS.map(() => 0);
  /** The outputs, by their unique amounts, that paid an index beyond the gap when they were made. */
  readonly #beyondGap = new Set<bigint>();
  /** The names of the events that stand. */
  readonly #standing = new Set<string>();
  readonly #unspent = new Set<string>();
  #height = -1;
  #highest = -1;
  #stream: AddressesStream | undefined;

  constructor(world: World, options: ExchangeOptions) {
    this.#world = world;
    this.#options = options;
    world.ourScript = (sats) => this.#handOut(sats);
  }

  open(node: RpcClient, options: WalkOptions) {
    this.#stream = watchAddresses(node, {
      ...options,
      ...this.#options,
      addresses: [...this.#listed],
      onProgress: (progress) => {
        options.onProgress?.(progress);
        this.#height = progress.height;
        this.#highest = Math.max(this.#highest, progress.height);
        this.#noteStoredCursor();
      },
    });
    this.#additions = this.#additions.map((each) => ({ ...each, state: "to do" }));
    this.#callAdd();
    return this.#stream;
  }

  /** Adds a script or a descriptor. It may be called at any moment. */
  add(pick: number, height: number) {
    const key = [...LATE_SCRIPTS, descriptorOf(1)][pick % 6];
    if (key === undefined) {
      const target = `01${(this.#freshCount++).toString(16).padStart(2, "0")}`;
      this.#additions.push({ target, from: undefined, state: "to do" });
    } else {
      const isScript = LATE_SCRIPTS.includes(key);
      // To add the same again must change nothing.
      if (!this.#starts.has(key)) {
        const hasStart = isScript && height % 2 === 0;
        this.#starts.set(key, hasStart ? Math.min(height, this.#world.tip.height) : -1);
      }
      const target = isScript ? key : { desc: key, gap: GAP };
      this.#additions.push({ target, from: this.#starts.get(key), state: "to do" });
    }
    this.#callAdd();
  }

  take(event: AddressesEvent, mayUndo: (hash: string) => boolean) {
    const { type, script, spentBy, hash, height, reverted } = event;
    const coin = keyOf(event);
    const name = nameOf(type, coin, spentBy, hash);
    this.#checkFields(event);
    if (reverted && hash !== null) assert.ok(mayUndo(hash), "A coin was undone without a reorg");

    // A reorg of what the user has seen by other means takes back events that were never given.
    const isSeenElsewhere = height !== null && height <= this.#startOf(script)!;
    const isForgotten = this.#beyondGap.has(event.sats) && height !== null &&
      height <= this.#highest + 1 - GAP_HISTORY;
    if (!reverted || !(isSeenElsewhere || isForgotten)) {
      assert.equal(this.#standing.has(name), reverted, `Repeated, or never reported: ${name}`);
    }
    if (reverted) this.#standing.delete(name);
    else this.#standing.add(name);

    if (type === "settled") this.#checkSettled(event);
    else if (this.#startOf(script) === -1 && !this.#beyondGap.has(event.sats)) {
      // Each coin is counted once or not at all, so no balance is ever below zero or doubled.
      const isCredit = (type === "received") !== reverted;
      assert.equal(this.#unspent.has(coin), !isCredit, `A wrong sum: ${name}`);
      if (isCredit) this.#unspent.add(coin);
      else this.#unspent.delete(coin);
    }
    if (type === "received" && reverted) {
      const settled = nameOf("settled", coin, undefined, hash);
      assert.ok(!this.#standing.has(settled), `Undone while it stands as settled: ${name}`);
    }
    const derivation = derivationOf(script);
    if (derivation !== undefined) {
      const { number, index } = derivation;
      this.#used[number] = Math.max(this.#used[number], index + 1);
    }
    this.#noteStoredCursor();
  }

  checkComplete() {
    this.#callAdd();
    assert.ok(this.#additions.every(({ state }) => state === "resolved"), "An add is pending");
    const { tip, mempool } = this.#world;
    const possible = new Set<string>();
    const used = DESCRIPTORS.map(() => 0);
    const check = (transactions: Transaction[], block: ModelBlock | undefined) => {
      for (const { name, coin, script } of this.#changesOf(transactions, block)) {
        const start = this.#startOf(script);
        if (start === undefined) continue;
        possible.add(name);
        const { number = 0, index = -1 } = derivationOf(script) ?? {};
        const isOwed = !this.#isBeyondGap(coin) || index < used[number] + GAP;
        if (!isOwed || (block !== undefined && block.height <= start)) continue;
        used[number] = Math.max(used[number], index + 1);
        assert.ok(this.#standing.has(name), `Missing for ${script}: ${name}`);
      }
    };
    for (const block of tip.chain.slice(0, tip.height + 2 - this.#options.confirmations)) {
      check(block.transactions, block);
      for (const [place, { txid, outputs }] of block.transactions.entries()) {
        for (const vout of outputs.keys()) {
          const coin = keyOf({ txid, vout });
          if (!this.#standing.has(nameOf("received", coin, undefined, block.hash))) continue;
          const name = nameOf("settled", coin, undefined, block.hash);
          possible.add(name);
          const isDue = tip.height - block.height + 1 >= this.#confirmationsFor(place === 0);
          assert.ok(!isDue || this.#standing.has(name), `Missing: ${name}`);
        }
      }
    }
    if (this.#options.mempool) check(mempool, undefined);
    for (const name of this.#standing) assert.ok(possible.has(name), `Still stands: ${name}`);
  }

  /** The script that an output of this amount pays. */
  #handOut(sats: bigint) {
    const pick = Number(sats / 1000n * 7n + sats % 1000n * 3n);
    const scripts = [OURS, ...LATE_SCRIPTS, ...this.#fresh.slice(-2)];
    if (pick % 2 === 0) return scripts[(pick >> 1) % scripts.length];
    const number = (pick >> 1) % DESCRIPTORS.length;
    const lead = (pick >> 2) % (GAP + 1);
    if (lead >= GAP) this.#beyondGap.add(sats);
    return derivedScript(number, this.#used[number] + lead);
  }

  #isBeyondGap(coin: string) {
    const [txid, vout] = coin.split(":");
    return this.#beyondGap.has(this.#world.transactions.get(txid)!.outputs[Number(vout)].sats);
  }

  #startOf(script: string) {
    const derivation = derivationOf(script);
    return this.#starts.get(derivation ? descriptorOf(derivation.number) : script);
  }

  #confirmationsFor(isReward: boolean) {
    return Math.max(this.#options.settle, isReward ? REWARD_CONFIRMATIONS : 0);
  }

  #callAdd() {
    for (const addition of this.#additions.filter(({ state }) => state === "to do")) {
      const { target, from } = addition;
      addition.state = "called";
      this.#stream!.add([target], { from }).then(() => {
        addition.state = "resolved";
        if (from !== undefined || this.#starts.has(target as string)) return;
        this.#starts.set(target as string, -1);
        this.#listed.push(target);
        this.#fresh.push(target as string);
      }, () => {
        // The run has ended, or a node that is behind has not reached `from`.
        addition.state = "to do";
      });
    }
  }

  #noteStoredCursor() {
    const resolved = this.#additions.filter(({ state }) => state === "resolved");
    this.#listed.push(...resolved.map(({ target }) => target));
    this.#additions = this.#additions.filter((each) => !resolved.includes(each));
  }

  *#changesOf(transactions: Transaction[], block: ModelBlock | undefined): Iterable<Change> {
    const hash = block?.hash ?? null;
    for (const { txid, inputs, outputs } of transactions) {
      for (const input of inputs) {
        const spent = this.#world.transactions.get(input.txid)?.outputs[input.vout];
        if (spent === undefined) continue;
        const coin = keyOf(input);
        yield { name: nameOf("spent", coin, txid, hash), coin, script: encodeHex(spent.script) };
      }
      for (const [vout, { script }] of outputs.entries()) {
        const coin = keyOf({ txid, vout });
        yield { name: nameOf("received", coin, undefined, hash), coin, script: encodeHex(script) };
      }
    }
  }

  #checkFields({ type, txid, vout, sats, script, coinbase, descriptor, index }: AddressesEvent) {
    const { inputs, outputs } = this.#world.transactions.get(txid)!;
    const derivation = derivationOf(script);
    assert.notEqual(this.#startOf(script), undefined, `Not watched: ${script}`);
    assert.deepEqual({ sats, script, coinbase, descriptor, index }, {
      sats: outputs[vout].sats,
      script: encodeHex(outputs[vout].script),
      coinbase: type !== "spent" && inputs[0].vout === 0xffffffff,
      descriptor: derivation && descriptorOf(derivation.number),
      index: derivation?.index,
    });
  }

  #checkSettled(event: AddressesEvent) {
    if (event.reverted) return;
    const received = nameOf("received", keyOf(event), undefined, event.hash);
    assert.ok(this.#standing.has(received), `Settled before: ${received}`);
    const block = this.#world.blocks.get(event.hash!)!;
    const needed = block.height + this.#confirmationsFor(event.coinbase) - 1;
    const isBuried = [...this.#world.blocks.values()].some((each) =>
      each.height >= needed && holds(each, block)
    );
    const hasReached = this.#height + this.#options.confirmations >= needed;
    assert.ok(isBuried && hasReached, `Settled too early: ${received}`);
  }
}
