/** What the node made of a block. */
export interface Verdict {
  /** Whether it took the block, or found it valid. */
  accepted: boolean;
  /** Its reason as in BIP 22, such as `high-hash`. It is empty if the node gives none. */
  reason: string;
  /** More about the reason. */
  debug: string;
}

/** The results of a call that judges a block. Older nodes give no reason for a solution. */
export interface VerdictResults {
  result: boolean;
  reason?: string;
  debug?: string;
}

export function toVerdict({ result, reason = "", debug = "" }: VerdictResults): Verdict {
  return { accepted: result, reason, debug };
}
