// Movements from REST through an HTTP proxy. The merkle root proves what a block pays. Nothing in a
// block proves what its inputs spend, so the node has to confirm each spend over JSON-RPC.

import type { BlockRef } from "../../bitcoin/references.ts";
import { ScriptSet } from "../../bitcoin/script_set.ts";
import { RestBlocks } from "../rest/blocks.ts";
import type { RpcCaller } from "../rpc/caller.ts";
import type { BlockMovements, Movement } from "../source.ts";
import { ActivityRoute } from "./activity.ts";
import { RestRoute } from "./rest.ts";
import type { MovementRoute } from "./route.ts";

/** The spends among `movements`, as one text that does not depend on the ids of their scripts. */
function describeSpends(movements: readonly Movement[], scripts: ScriptSet): string {
  return movements
    .filter(({ type }) => type === "spent")
    .map(({ txid, vout, sats, spentBy, scriptId }) =>
      `${txid} ${vout} ${sats} ${spentBy} ${scripts.at(scriptId)}`
    )
    .join(";");
}

export class ProxiedRestRoute implements MovementRoute {
  readonly #rest: RestBlocks;
  readonly #activity: ActivityRoute;

  constructor(caller: RpcCaller) {
    this.#rest = new RestBlocks(caller, "proxy");
    this.#activity = new ActivityRoute(caller);
  }

  async *read(refs: readonly BlockRef[], scripts: ScriptSet): AsyncIterable<BlockMovements> {
    for await (const block of new RestRoute(this.#rest).read(refs, scripts)) {
      if (!await this.#isConfirmed(block, scripts)) return;
      yield block;
    }
  }

  async #isConfirmed(block: BlockMovements, scripts: ScriptSet): Promise<boolean> {
    const spends = block.movements.filter(({ type }) => type === "spent");
    if (spends.length === 0) return true;
    const spenders = new ScriptSet(spends.map(({ scriptId }) => scripts.at(scriptId)));
    for await (const { movements } of this.#activity.read([block], spenders)) {
      if (describeSpends(movements, spenders) === describeSpends(spends, scripts)) return true;
      this.#rest.reject(block.hash);
    }
    return false;
  }
}
