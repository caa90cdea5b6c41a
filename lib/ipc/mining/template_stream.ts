import { decodeHeader } from "../../bitcoin/header.ts";
import { decodeResult } from "../session/results.ts";
import type { TemplateStreamOptions } from "./options.ts";
import type { BlockTemplate } from "./template.ts";

/** What tells whether one template is better than another. */
interface Summary {
  previousHash: string;
  bits: number;
  totalFees: bigint;
}

async function summarize(template: BlockTemplate, signal?: AbortSignal): Promise<Summary> {
  const [header, fees] = await Promise.all([
    template.getBlockHeader({ signal }),
    template.getTxFees({ signal }),
  ]);
  const { previousHash, bits } = decodeResult(header, decodeHeader);
  return { previousHash, bits, totalFees: fees.reduce((sum, fee) => sum + fee, 0n) };
}

function isBetter(candidate: Summary, best: Summary): boolean {
  return candidate.previousHash !== best.previousHash || candidate.bits !== best.bits ||
    candidate.totalFees > best.totalFees;
}

/**
 * Yields `first`, and then each template that is better than the one before. It disposes of each
 * when it yields the next, or ends.
 */
export async function* streamTemplates(
  first: BlockTemplate,
  { signal, feeThreshold = 1n }: TemplateStreamOptions,
): AsyncGenerator<BlockTemplate, void, undefined> {
  let yielded = first;
  // The consumer may dispose of what it was given, so the stream waits on a handle of its own.
  let latest = first.keep();
  try {
    let best = await summarize(latest, signal);
    yield yielded;
    while (true) {
      const next = await latest.waitNext({ signal, feeThreshold });
      if (next === null) continue;
      // The node compares with the template that is waited on, so that must be the newest.
      using _previous = latest;
      latest = next;
      const summary = await summarize(next, signal);
      // On test networks, the node offers a template each second once the tip is 20 minutes old.
      if (!isBetter(summary, best)) continue;
      best = summary;
      yielded.close();
      yielded = next.keep();
      yield yielded;
    }
  } finally {
    yielded.close();
    latest.close();
  }
}
