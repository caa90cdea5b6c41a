// The versions of Core, as people write them and as a node reports them.

import type { Spec } from "./model.ts";

/** A version of Core. */
export interface Version {
  /** The numbers as they were written, such as `[31, 99, 0]`. */
  numbers: number[];
  /** The release line. A development build such as 31.99 belongs to the next line, 32. */
  major: number;
  /** Whether this is a development build. */
  preview: boolean;
}

/** An optional `v`, one to three numbers, and an optional suffix such as `rc1` or `-dev`. */
const VERSION = /^v?(\d{1,4}(?:\.\d{1,4}){0,2})(?:-?[a-z][\w-]*|-[\w-]+)?$/;

/** Core gives this minor number to the builds between two releases. */
const DEVELOPMENT_MINOR = 99;

/** Reads `31`, `v31.1` or `v31.99.0-dev`. Gives `undefined` for text that is no version. */
export function parseVersion(text: string): Version | undefined {
  const match = VERSION.exec(text);
  if (match === null) return undefined;
  const numbers = match[1].split(".").map(Number);
  const [major, minor] = numbers;
  const preview = minor === DEVELOPMENT_MINOR;
  return { numbers, major: preview ? major + 1 : major, preview };
}

/** Spells out the `version` of `getnetworkinfo`. For example, 310100 is `31.1.0`. */
export function spellVersion(digits: number): string {
  const major = Math.floor(digits / 10_000);
  const minor = Math.floor(digits / 100) % 100;
  const patch = Math.floor(digits) % 100;
  return `${major}.${minor}.${patch}`;
}

/** Names the node that a client is for, such as "Bitcoin Core 31.1.0". */
export function describeNode(spec: Spec, clientVersion: string): string {
  const product = spec.title.replace(/ (JSON-)?RPC$/, "") || "Bitcoin Core";
  const node = `${product} ${spec.version || clientVersion}`;
  if (spec.release) return `${product} ${spec.release}, and ${spec.version} before it`;
  const version = parseVersion(spec.version);
  return version?.preview ? `${node}, a preview of v${version.major}` : node;
}
