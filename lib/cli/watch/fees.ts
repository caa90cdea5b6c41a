// `btc watch fees`.

import { fromSats } from "../../bitcoin/amount.ts";
import { toSatPerVb } from "../../bitcoin/fee_rate.ts";
import { MAX_TARGET } from "../../watch/fees.ts";
import { type FeeEstimate, type FeeEvent, watchFees } from "../../watch/mod.ts";
import { defineCommand, UsageError } from "../command.ts";
import { OUTPUT_FLAGS } from "./flags.ts";
import { placeColumn } from "./lines.ts";
import { runWatch } from "./run.ts";

function parseTargets(text: string | undefined): number[] | undefined {
  if (text === undefined) return undefined;
  const parts = text.split(",");
  const isTarget = (part: string): boolean => /^[1-9]\d*$/.test(part) && Number(part) <= MAX_TARGET;
  if (parts.every(isTarget)) return parts.map(Number);
  throw new UsageError(`--targets takes counts of blocks from 1 to ${MAX_TARGET}, such as 2,6`);
}

function estimateText({ target, satsPerKvb }: FeeEstimate): string {
  const rate = satsPerKvb === null ? "none" : `${toSatPerVb(fromSats(satsPerKvb))} sat/vB`;
  return `within ${target}: ${rate}`;
}

function feeLine({ height, estimates }: FeeEvent): string {
  return [placeColumn(height), ...estimates.map(estimateText)].join("  ");
}

export const feesCommand = defineCommand({
  name: "watch fees",
  summary: "Print the node's estimates of fee rates, and again whenever one changes.",
  flags: {
    ...OUTPUT_FLAGS,
    targets: {
      kind: "value",
      placeholder: "n,n",
      help: "the counts of blocks within which to be mined (default: 2,6)",
    },
    conservative: { kind: "switch", help: "look further back, so that rates fall more slowly" },
    until: {
      kind: "value",
      placeholder: "height",
      help: "exit after a tip of at least this height",
    },
  },
  connects: true,
  examples: ["btc watch fees -regtest --targets 2,6,144 --count 1"],
  run(invocation): Promise<void> {
    const targets = parseTargets(invocation.flags.targets);
    const mode = invocation.flags.conservative ? "conservative" : "economical";
    return runWatch(invocation, {
      name: "fees",
      open: (node, { signal, onStatus, until }) =>
        watchFees(node, { signal, onStatus, until, targets, estimate_mode: mode }),
      format: feeLine,
    });
  },
});
