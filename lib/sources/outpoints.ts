import type { Outpoint } from "../bitcoin/references.ts";
import type { Transaction } from "../bitcoin/transaction.ts";

const OUTPUTS_TO_TRY = [0, 1, 2, 3];

/** The outputs of a transaction that are tried to find its block, where there is no index. */
export function firstOutputsOf(txid: string): Outpoint[] {
  return OUTPUTS_TO_TRY.map((vout) => ({ txid, vout }));
}

/** An outpoint as the key of a map. */
export function outpointKey({ txid, vout }: Outpoint): string {
  return `${txid}:${vout}`;
}

/** The first of `transactions` that spends one of `outpoints`. */
export function findSpender(
  transactions: readonly Transaction[],
  outpoints: readonly Outpoint[],
): Transaction | undefined {
  if (outpoints.length === 0) return undefined;
  const keys = new Set(outpoints.map(outpointKey));
  return transactions.find(({ inputs }) => inputs.some((input) => keys.has(outpointKey(input))));
}
