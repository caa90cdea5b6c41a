// The few functions on paths that we need. Loading node:path for them would slow every `btc call`.

import { platform } from "../runtime/mod.ts";

/** On Windows, an absolute path starts with a slash of either kind, perhaps after a drive. */
const WINDOWS_ROOT = /^([a-z]:)?[\\/]/i;

function isWindows(): boolean {
  return platform() === "windows";
}

/** Whether `path` does not depend on the working folder. */
export function isAbsolute(path: string): boolean {
  return isWindows() ? WINDOWS_ROOT.test(path) : path.startsWith("/");
}

/** The folder that `path` lies in, with its last separator. For a bare name it is ".". */
export function folderOf(path: string): string {
  const lastName = isWindows() ? /[^\\/]*$/ : /[^/]*$/;
  const folder = path.replace(lastName, "");
  return folder === "" ? "." : folder;
}

/** Joins `path` to `folder`. An absolute path is given back as it is. */
export function within(folder: string, path: string): string {
  if (isAbsolute(path)) return path;
  if (path === "") return folder;
  const separator = isWindows() ? "\\" : "/";
  return folder.endsWith(separator) ? folder + path : folder + separator + path;
}
