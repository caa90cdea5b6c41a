import { type OutputFiles, staleFiles, writeFiles } from "../lib/emit/output_files.ts";

/** Writes generated files. With --check it writes none, and fails if one is stale. */
export function finish(files: OutputFiles): void {
  if (!Deno.args.includes("--check")) return writeFiles(files);
  for (const path of staleFiles(files)) {
    console.error(`${path} is stale: run deno task codegen`);
    Deno.exitCode = 1;
  }
}
