// Writes generated files so that a failure leaves the earlier ones whole.

import { BtcError, ConfigError } from "../common/errors.ts";
import { folderOf } from "../common/path.ts";
import { decodeText } from "../common/text.ts";
import { fileFailure } from "../common/text_file.ts";
import { makeDir, readFile, remove, rename, stat, writeFile } from "../runtime/mod.ts";

/** The text of each file, by its path. */
export type OutputFiles = ReadonlyMap<string, string>;

function isUpToDate(path: string, text: string): boolean {
  if (stat(path)?.kind !== "file") return false;
  // Git may have changed the line ends when it checked the file out.
  const existing = decodeText(readFile(path)).replaceAll("\r\n", "\n");
  return existing === text;
}

/** The paths whose file is missing or has other text. */
export function staleFiles(files: OutputFiles): string[] {
  const stale: string[] = [];
  for (const [path, text] of files) {
    if (!isUpToDate(path, text)) stale.push(path);
  }
  return stale;
}

/** Writes every file under a temporary name first, and renames them only when all are written. */
export function writeFiles(files: OutputFiles): void {
  const temporarySuffix = `.${Math.random().toString(36).slice(2)}.tmp`;
  const startedPaths: string[] = [];
  let currentPath = "";
  try {
    for (const [path, text] of files) {
      currentPath = path;
      if (stat(path)?.kind === "directory") {
        throw new ConfigError(`Cannot write ${path}: it is a folder`);
      }
      makeDir(folderOf(path));
      startedPaths.push(path);
      writeFile(path + temporarySuffix, text);
    }
    for (const path of startedPaths) {
      currentPath = path;
      rename(path + temporarySuffix, path);
    }
  } catch (cause) {
    for (const path of startedPaths) {
      if (stat(path + temporarySuffix)) remove(path + temporarySuffix);
    }
    if (cause instanceof BtcError) throw cause;
    throw new ConfigError(`Cannot write ${currentPath}: ${fileFailure(cause)}`, { cause });
  }
}
