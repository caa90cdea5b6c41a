// Movements from REST's `block` and `spenttxouts`, which are matched where they lie.

import { MAX_BLOCK_BYTES, scanBlock } from "../../bitcoin/block_scan.ts";
import type { BlockRef } from "../../bitcoin/references.ts";
import type { ScriptSet } from "../../bitcoin/script_set.ts";
import type { RestBlocks } from "../rest/blocks.ts";
import type { BlockMovements } from "../source.ts";
import type { MovementRoute } from "./route.ts";

const AHEAD_BYTES = 3 * MAX_BLOCK_BYTES;

export class RestRoute implements MovementRoute {
  readonly #rest: RestBlocks;

  constructor(rest: RestBlocks) {
    this.#rest = rest;
  }

  read(refs: readonly BlockRef[], scripts: ScriptSet): AsyncIterable<BlockMovements> {
    return this.#rest.readSpending(refs, AHEAD_BYTES, ({ height, hash, data }, spent) => {
      const movements = scanBlock(data, scripts, spent);
      return { height, hash, movements, scriptCount: scripts.size };
    });
  }
}
