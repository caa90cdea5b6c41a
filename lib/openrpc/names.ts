// Core runs the words of a method's name together. This splits them.

import { pascalCase } from "../emit/identifiers.ts";
import type { Warn } from "./model.ts";

const WORDS = new Set(
  `abandon abort accept active activity add added addr address addresses all analyze ancestors asmap
  backup balance balances ban banned best block blockchain blocks broadcast bump by chain change
  clear cluster combine connection convert count create decode deployment derive descendants
  descriptor descriptors diagram difficulty dir disconnect discover display dump echo enabled encrypt
  entry enumerate estimate estimates export fee feerate file filter finalize flag for format from fund
  funded funds general generate get groupings hash hd header height help import index info interface
  invalidate ipc join json key keypool keys label labels list load locations lock locks logging man
  many master max memory mempool message migrate mining mock msg multi multisig net network new node
  notifications only open orphan out package passphrase peer ping precious prevout prioritise
  prioritised priv private process proof prune pruned ps psbt psbts pub queue raw received reconsider refill
  remove rescan restore rpc save scan scheduler script seed send set sign signers simulate since
  smart spending states stats stop submit sweep sync template test threads time tips to totals
  transaction transactions tx txs unconfirmed unload unspent update upgrade uptime utxo validate
  validation verify wait wallet wallets watch whitelist with zmq`.split(/\s+/),
);
const LONGEST_WORD = 13;

/** Splits letters into the fewest known words. Letters that fit none stay together, as one word. */
function splitRun(run: string): string[] {
  const best = [{ cost: 0, start: 0, known: true }];
  for (let end = 1; end <= run.length; end++) {
    // An unknown letter costs more than a word, and the start of an unknown word more again.
    const before = best[end - 1];
    const start = before.known ? end - 1 : before.start;
    best[end] = { cost: before.cost + (before.known ? 8 : 2), start, known: false };
    for (let from = Math.max(0, end - LONGEST_WORD); from < end; from++) {
      const cost = best[from].cost + 1;
      if (cost >= best[end].cost || !WORDS.has(run.slice(from, end))) continue;
      best[end] = { cost, start: from, known: true };
    }
  }
  const words: string[] = [];
  for (let end = run.length; end > 0; end = best[end].start) {
    words.push(run.slice(best[end].start, end));
  }
  return words.reverse();
}

/** A method's name in PascalCase. It always starts with a letter. */
export function methodStem(name: string, warn: Warn): string {
  const words = (name.match(/[A-Za-z][a-z]*|\d+/g) ?? []).flatMap((run) =>
    splitRun(run.toLowerCase())
  );
  const joined = words.map(pascalCase).join("");
  const stem = /^[A-Z]/.test(joined) ? joined : `Method${joined}`;
  const unknown = words.filter((word) => !WORDS.has(word) && !/^\d/.test(word));
  if (unknown.length > 0) {
    warn(`The name ${name} has the unknown word "${unknown[0]}": using ${stem}`);
  }
  return stem;
}
