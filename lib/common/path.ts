// The little of node:path that finding a node needs. Loading that module slows every `btc call`.

import { platform } from "../runtime/mod.ts";

/** Whether `path` does not depend on the working folder. */
export function isAbsolute(path: string): boolean {
  return platform() === "windows" ? /^([a-z]:)?[\\/]/i.test(path) : path.startsWith("/");
}

/** The folder that `path` lies in. */
export function folderOf(path: string): string {
  return path.replace(platform() === "windows" ? /[^\\/]*$/ : /[^/]*$/, "") || ".";
}

/** `path` itself if it is absolute, else `path` inside `folder`. */
export function within(folder: string, path: string): string {
  if (isAbsolute(path)) return path;
  if (path === "") return folder;
  const separator = platform() === "windows" ? "\\" : "/";
  return folder.endsWith(separator) ? folder + path : folder + separator + path;
}
