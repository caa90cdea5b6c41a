// Writes generated files so that a failure leaves the earlier ones whole.

import { BtcError, ConfigError } from "../common/errors.ts";
import { folderOf } from "../common/path.ts";
import { decodeText } from "../common/text.ts";
import { fileFailure } from "../common/text_file.ts";
import { makeDir, readFile, remove, rename, stat, writeFile } from "../runtime/mod.ts";

/** The text of each file, by its path. */
export type OutputFiles = ReadonlyMap<string, string>;

/** The paths whose file is missing or has other text. Line ends that git changed do not count. */
export function staleFiles(files: OutputFiles): string[] {
  return [...files].filter(([path, text]) =>
    stat(path)?.kind !== "file" || decodeText(readFile(path)).replaceAll("\r\n", "\n") !== text
  ).map(([path]) => path);
}

/** Writes every file beside its place first, and moves them in only when all are written. */
export function writeFiles(files: OutputFiles): void {
  const suffix = `.${Math.random().toString(36).slice(2)}.tmp`;
  const started: string[] = [];
  let current = "";
  try {
    for (const [path, text] of files) {
      current = path;
      if (stat(path)?.kind === "directory") {
        throw new ConfigError(`Cannot write ${path}: it is a folder`);
      }
      makeDir(folderOf(path));
      started.push(path);
      writeFile(path + suffix, text);
    }
    for (const path of started) rename((current = path) + suffix, path);
  } catch (cause) {
    for (const path of started) if (stat(path + suffix)) remove(path + suffix);
    if (cause instanceof BtcError) throw cause;
    throw new ConfigError(`Cannot write ${current}: ${fileFailure(cause)}`, { cause });
  }
}
