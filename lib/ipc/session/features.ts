import { UnsupportedError } from "../../common/errors.ts";

/** How a node numbers its methods. `32` is that of 31.99; the others are branches with Chain. */
export type IpcLayout = "30" | "31" | "32" | "chain-2026-02" | "chain-2026-05";

/** What a node's socket offers. */
export interface IpcFeatures {
  /** Which of the known layouts it has. */
  readonly layout: IpcLayout;
  /** Whether it has Echo. Every node does. */
  readonly echo: boolean;
  /** Whether it has Mining. Every node does. */
  readonly mining: boolean;
  /** Whether it runs JSON-RPC. */
  readonly rpc: boolean;
  /** Whether it has Chain. */
  readonly chain: boolean;
  /** Whether a wait for the tip can be woken. Without it, an aborted one ends within a second. */
  readonly interrupt: boolean;
  /** Whether it has `submitBlock`, and says why it refuses a solution. */
  readonly submitBlock: boolean;
  /** Whether it has `getTransactionsByTxID` and `getTransactionsByWitnessID`. */
  readonly getTransactions: boolean;
}

const CORE_32 = "Core 32 (31.99) and later";

/** The nodes that have each optional feature, as messages name them. */
export const NODES_WITH = {
  rpc: CORE_32,
  submitBlock: CORE_32,
  getTransactions: CORE_32,
  chain: "nodes built from Core pull request 29409, but no release,",
};

/** Whether a client that leaves in mid-call, or calls too early, can crash the node. */
export function isFragile(layout: IpcLayout): boolean {
  return layout === "30" || layout === "chain-2026-02";
}

/** The error for a call to `label` on a node that lacks `feature`. */
export function missingFeatureError(
  label: string,
  feature: keyof typeof NODES_WITH,
): UnsupportedError {
  return new UnsupportedError(`This node does not have ${label}: ${NODES_WITH[feature]} have it`);
}
