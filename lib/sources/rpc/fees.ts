import { toSats } from "../../bitcoin/amount.ts";
import type { BlockRef } from "../../bitcoin/references.ts";
import type { FeeEstimate, FeeMode, FeeSource } from "../fees.ts";
import { askAtTip } from "./at_tip.ts";
import type { RpcCaller } from "./caller.ts";
import { asInteger, asRecord, type SourceCall } from "./calls.ts";

function getEstimate(target: number, mode: FeeMode): SourceCall<FeeEstimate> {
  return {
    method: "estimatesmartfee",
    params: [target, mode],
    read(result): FeeEstimate {
      const { feerate, blocks } = asRecord(result);
      if (feerate === undefined) return { target, satsPerKvb: null, blocks: null };
      return { target, satsPerKvb: toSats(feerate as number), blocks: asInteger(blocks, "blocks") };
    },
  };
}

/** Estimates of fees over JSON-RPC. */
export class RpcFeeSource implements FeeSource {
  readonly #caller: RpcCaller;

  constructor(caller: RpcCaller) {
    this.#caller = caller;
  }

  estimates(targets: readonly number[], mode: FeeMode, tip: BlockRef): Promise<FeeEstimate[]> {
    return askAtTip(this.#caller, targets.map((target) => getEstimate(target, mode)), tip);
  }
}
