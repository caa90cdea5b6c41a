// One node of the model. It knows a part of the world, and may be anywhere behind it.

import type { Transaction } from "../../../mod.ts";
import { holds, type ModelBlock, validAfter, type World } from "./world.ts";

export class ModelNode {
  /** The headers that it has. */
  known = new Set<ModelBlock>();
  /** The blocks whose bytes it has. */
  stored = new Set<ModelBlock>();
  invalid = new Set<ModelBlock>();
  tip: ModelBlock;
  /** Its best valid header. */
  target: ModelBlock;
  mempool: Transaction[] = [];
  /** It has no mempool until then. */
  loadedAt = 0;
  readonly #world: World;

  constructor(world: World) {
    this.#world = world;
    this.tip = world.tip;
    this.target = world.tip;
    this.sync();
  }

  get isLoaded() {
    return performance.now() >= this.loadedAt;
  }

  /** It says so while it works through blocks that it has, as a real node does in a reindex. */
  get isInitialDownload() {
    return this.tip !== this.target && this.stored.has(this.target);
  }

  /** Gets the headers of the agreed chain, and no block. */
  hearHeaders() {
    this.target = this.#world.tip;
    this.invalid = new Set(this.#world.invalid);
    for (const block of this.target.chain) this.known.add(block);
    this.#moveTo(this.tip.chain.findLast((block) => !this.invalid.has(block))!);
  }

  /** Connects so many blocks towards its best header. */
  advance(count: number) {
    this.#moveTo(this.target.chain[this.tip.height + count] ?? this.target);
  }

  sync() {
    this.hearHeaders();
    this.#moveTo(this.target);
    this.mempool = this.#world.mempool;
  }

  /** Gets every block there is, the stale ones too. */
  hearEverything() {
    for (const block of this.#world.blocks.values()) {
      this.known.add(block);
      this.stored.add(block);
    }
    this.sync();
  }

  /** Keeps its blocks, and has connected only up to one of them, which may be stale. */
  reindexChainstate(pick: number) {
    const lower = [...this.stored].filter((block) =>
      block.height < this.target.height && !this.invalid.has(block)
    );
    const stale = lower.filter((block) => !holds(this.target, block));
    const choices = pick % 2 === 1 && stale.length > 0 ? stale.reverse() : lower;
    this.#moveTo(choices[(pick >> 1) % choices.length] ?? this.tip);
  }

  /** Forgets all above one block of its chain, as after a crash or a restore from a copy. */
  forget(depth: number) {
    const tip = this.tip.chain[Math.max(0, this.tip.height - depth)];
    this.known = new Set(tip.chain);
    this.stored = new Set(tip.chain);
    this.target = tip;
    this.#moveTo(tip);
  }

  #moveTo(tip: ModelBlock) {
    this.tip = tip;
    for (const block of tip.chain) this.stored.add(block);
    if (this.mempool.length > 0) this.mempool = validAfter(tip, this.mempool);
  }
}
