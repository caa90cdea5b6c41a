// The released code, which some benchmarks run beside today's.

import { pathToFileURL } from "node:url";
import { repoPath, tempDir } from "../support/needs.ts";

export const BASELINE = "5f558f7";

function succeeds(program: string, args: string[]) {
  try {
    return new Deno.Command(program, { args }).outputSync().success;
  } catch (error) {
    if (error instanceof Deno.errors.NotFound) return false;
    throw error;
  }
}

/**
 * Takes the released code out of git's history, into a folder that is removed on disposal. `btc` is
 * its main module. Where that history is absent, it says so and gives nothing.
 */
export async function loadBaseline() {
  const folder = tempDir();
  const archive = `${folder.path}/code.tar`;
  const isThere = succeeds("git", ["-C", repoPath(), "archive", "-o", archive, BASELINE]) &&
    succeeds("tar", ["-xf", archive, "-C", folder.path]);
  if (!isThere) {
    folder[Symbol.dispose]();
    return void console.log(`\nSkipped: needs git, tar and the commit ${BASELINE} in the history`);
  }
  const btc: typeof import("../../mod.ts") = await import(
    pathToFileURL(`${folder.path}/mod.ts`).href
  );
  return { ...folder, btc };
}
