// Finds the movements of a watchlist in blocks and in the mempool, while the list grows.

import type { BlockRef } from "../../bitcoin/references.ts";
import { ScriptSet } from "../../bitcoin/script_set.ts";
import { PrunedError } from "../../common/errors.ts";
import { decodeHex, encodeHex } from "../../common/hex.ts";
import type { BlockMovements, CoinSource, Movement } from "../../sources/source.ts";
import type { ScriptBlock } from "../address_ledger.ts";
import type { MempoolScan, MempoolScanner } from "../address_mempool.ts";
import { type Mark, movementKey, type ScriptMovement } from "../address_position.ts";
import { onlyBlockOf } from "../fetch_block.ts";
import type { Pasts } from "./pasts.ts";
import type { Derivation, Watchlist } from "./watchlist.ts";

function withScript({ scriptId, ...movement }: Movement, scripts: ScriptSet): ScriptMovement {
  return { ...movement, script: encodeHex(scripts.at(scriptId)) };
}

/** Its methods fail with `BehindError` or `PrunedError` if the node lacks a block. */
export class Matcher {
  readonly #coins: CoinSource;
  readonly #main: Watchlist;
  readonly #pasts: Pasts;

  constructor(coins: CoinSource, main: Watchlist, pasts: Pasts) {
    this.#coins = coins;
    this.#main = main;
    this.#pasts = pasts;
  }

  /**
   * The one list that reports a script. A past that lists it keeps it, although the user may list it
   * too after a resume, and although a descriptor may grow to cover it. With `height`, it is the
   * list that reports the script in the block at that height.
   */
  ownerOf(script: Uint8Array, height?: number): Watchlist | undefined {
    const pasts = this.#pasts.all;
    const listing = pasts.find(({ list }) => list.lists(script));
    if (listing !== undefined) return listing.list;
    if (this.#main.watches(script, height)) return this.#main;
    return pasts.find(({ list }) => list.watches(script, height))?.list;
  }

  derivationOf(script: Uint8Array): Derivation | undefined {
    let derivation = this.#main.derivationOf(script);
    for (const { list } of this.#pasts.all) derivation ??= list.derivationOf(script);
    return derivation;
  }

  /**
   * Yields each block, once the descriptors have been extended by all that it uses. `mark` is the
   * place inside the first block, if that has been reported in part.
   */
  async *blocks(list: Watchlist, refs: BlockRef[], mark?: Mark): AsyncIterable<ScriptBlock> {
    let marked = this.#matchMark(list, mark);
    for await (let block of this.#coins.movements(refs, list.scripts)) {
      do {
        if (block.scriptCount < list.neededCount) block = await this.#read(block, list.scripts);
      } while (await list.extend(block.movements, block.height - 1));
      const movements = this.#select(list, block.movements, block.height, marked);
      marked = undefined;
      yield { height: block.height, hash: block.hash, movements };
    }
  }

  /** A block that is to be undone. */
  async staleBlock(list: Watchlist, ref: BlockRef, mark?: Mark): Promise<ScriptBlock> {
    const marked = this.#matchMark(list, mark);
    const { movements } = await this.#readAgain(ref, list.scripts, "undo");
    return { ...ref, movements: this.#select(list, movements, ref.height, marked) };
  }

  /** The movements of a block whose coins are to settle, for one list after the other. */
  async *waitingBlock(ref: BlockRef): AsyncIterable<ScriptMovement[]> {
    for (const { scripts } of [this.#main, ...this.#pasts.all.map(({ list }) => list)]) {
      const { movements } = await this.#readAgain(ref, scripts, "settle the coins of");
      yield movements.map((movement) => withScript(movement, scripts));
    }
  }

  /** Puts two lists of one block's movements together, in the order of the block. */
  async join(block: ScriptBlock, others: readonly ScriptMovement[]): Promise<ScriptBlock> {
    if (others.length === 0) return block;
    const all = [...block.movements, ...others];
    const keys = new Set(all.map(movementKey));
    const scripts = new ScriptSet(all.map(({ script }) => decodeHex(script)));
    const { movements } = await this.#read(block, scripts);
    const wanted = movements.filter((movement) => keys.has(movementKey(movement)));
    return { ...block, movements: wanted.map((movement) => withScript(movement, scripts)) };
  }

  /** What the stream's own list has in the mempool. It fails as `MempoolScanner.scan` does. */
  async mempool(
    scanner: MempoolScanner,
    tip: BlockRef,
  ): Promise<{ movements: ScriptMovement[]; unread: MempoolScan["unread"] }> {
    const list = this.#main;
    while (true) {
      const scriptCount = list.scripts.size;
      const { movements, unread } = await scanner.scan(tip);
      let hasGrown = false;
      while (await list.extend(movements, tip.height)) hasGrown = true;
      if (hasGrown && scriptCount < list.neededCount) continue;
      return { movements: this.#select(list, movements), unread };
    }
  }

  /** A mark is found by its script, which a resume with a shorter list may have left out. */
  #matchMark(list: Watchlist, mark: Mark | undefined): number | undefined {
    return mark && list.match(decodeHex(mark.script));
  }

  /** The movements that `list` reports. Those of the script with the id `marked` always count. */
  #select(
    list: Watchlist,
    movements: Movement[],
    height?: number,
    marked?: number,
  ): ScriptMovement[] {
    const { scripts } = list;
    const isOwn = (id: number): boolean => this.ownerOf(scripts.at(id), height) === list;
    return movements
      .filter(({ scriptId }) => scriptId === marked || isOwn(scriptId))
      .map((movement) => withScript(movement, scripts));
  }

  async #read({ height, hash }: BlockRef, scripts: ScriptSet): Promise<BlockMovements> {
    const block = await onlyBlockOf(this.#coins.movements([{ height, hash }], scripts));
    if (block instanceof Error) throw block;
    return block;
  }

  async #readAgain(ref: BlockRef, scripts: ScriptSet, purpose: string): Promise<BlockMovements> {
    try {
      return await this.#read(ref, scripts);
    } catch (cause) {
      if (!(cause instanceof PrunedError)) throw cause;
      const message = `Cannot ${purpose} the block ${ref.hash}: the node has pruned it`;
      throw new PrunedError(message, ref.height, { cause });
    }
  }
}
