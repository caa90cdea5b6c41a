// Finds and loads specs, which may lie in a folder, in one file or inside the package.

import { ConfigError, SpecError } from "../common/errors.ts";
import { within } from "../common/path.ts";
import { readDir, stat } from "../runtime/mod.ts";
import type { Spec, Warn } from "./model.ts";
import { readDocument } from "./read/document.ts";
import { readJsonFile } from "./read/json_file.ts";
import { narrowResults } from "./refine/narrowing.ts";
import { refine } from "./refine/refine.ts";
import { followRelease } from "./refine/release.ts";
import { parseVersion, type Version } from "./version.ts";

/** The package's own specs. They are imported, not read, because JSR serves it over HTTP. */
const PACKAGED_SPECS: Readonly<Record<string, () => Promise<{ default: unknown }>>> = {
  "v29_4_0_openrpc.json": () =>
    import("../../specs/v29_4_0_openrpc.json", { with: { type: "json" } }),
  "v30_3_0_openrpc.json": () =>
    import("../../specs/v30_3_0_openrpc.json", { with: { type: "json" } }),
  "v31_1_0_openrpc.json": () =>
    import("../../specs/v31_1_0_openrpc.json", { with: { type: "json" } }),
  "v31_99_0_openrpc.json": () =>
    import("../../specs/v31_99_0_openrpc.json", { with: { type: "json" } }),
};

const SPEC_FILE_NAME = /^v(\d{1,4})_(\d{1,4})_(\d{1,4})_openrpc\.json$/;
const DEFAULT_FOLDER = "specs";

/** A spec that can be loaded. */
export interface SpecEntry {
  version: Version;
  /** Its path, or its name inside the package. */
  source: string;
  /** Whether it is one of the package's own. */
  packaged: boolean;
}

function toSpec(document: unknown, source: string, warn: Warn): Spec {
  return narrowResults(refine(followRelease(readDocument(document, source)), warn));
}

/** Reads and refines the spec at `path`. */
export function loadFile(path: string, warn: Warn): Spec {
  return toSpec(readJsonFile(path), path, warn);
}

/** Reads and refines a spec that {@linkcode listSpecs} found. */
export async function load({ source, packaged }: SpecEntry, warn: Warn): Promise<Spec> {
  if (!packaged) return loadFile(source, warn);
  const { default: document } = await PACKAGED_SPECS[source]();
  return toSpec(document, source, warn);
}

function versionOfFile(fileName: string): Version | undefined {
  const match = SPEC_FILE_NAME.exec(fileName);
  if (match === null) return undefined;
  const [, major, minor, patch] = match;
  return parseVersion(`${major}.${minor}.${patch}`);
}

function compareVersions({ numbers: a }: Version, { numbers: b }: Version): number {
  return a[0] - b[0] || a[1] - b[1] || a[2] - b[2];
}

/** The specs among `fileNames`, oldest first. Without a folder, they are the package's own. */
function toEntries(fileNames: readonly string[], folder?: string): SpecEntry[] {
  const entries: SpecEntry[] = [];
  for (const fileName of fileNames) {
    const version = versionOfFile(fileName);
    if (version === undefined) continue;
    const source = folder === undefined ? fileName : within(folder, fileName);
    entries.push({ version, source, packaged: folder === undefined });
  }
  return entries.sort((a, b) => compareVersions(a.version, b.version));
}

/** The specs inside the package, oldest first. */
export function packagedSpecs(): SpecEntry[] {
  return toEntries(Object.keys(PACKAGED_SPECS));
}

/**
 * The specs in `folder`, oldest first. Without a folder, it gives those in ./specs, or the
 * package's own if there are none.
 */
export function listSpecs(folder: string | undefined): SpecEntry[] {
  const path = folder ?? DEFAULT_FOLDER;
  const isFolder = stat(path)?.kind === "directory";
  const entries = isFolder ? toEntries(readDir(path), path) : [];
  if (entries.length > 0) return entries;
  if (folder === undefined) return packagedSpecs();
  const reason = isFolder ? "no file there is named like v31_1_0_openrpc.json" : "it is no folder";
  throw new SpecError(`Cannot find specs in ${folder}: ${reason}`);
}

/** The newest spec of each release line. `entries` must have the oldest first. */
export function newestOfEach(entries: readonly SpecEntry[]): SpecEntry[] {
  const newest = new Map<number, SpecEntry>();
  for (const entry of entries) newest.set(entry.version.major, entry);
  return [...newest.values()];
}

/** One number names a release line. More numbers must match the start of the version. */
function matchesVersion(version: Version, wanted: Version): boolean {
  if (wanted.numbers.length === 1) return version.major === wanted.major;
  return wanted.numbers.every((number, index) => version.numbers[index] === number);
}

/** The newest spec that matches a version such as `31` or `31.1`. */
function pickSpec(entries: readonly SpecEntry[], name: string): SpecEntry {
  const wanted = parseVersion(name);
  const entry = wanted && entries.findLast(({ version }) => matchesVersion(version, wanted));
  if (entry) return entry;
  const known = newestOfEach(entries).map(({ version }) => version.major).join(", ");
  throw new ConfigError(
    `There is no spec for the version ${name}, only for ${known}: btc spec export makes one`,
  );
}

function isSpecPath(name: string): boolean {
  if (parseVersion(name) !== undefined) return false;
  return /\.json$/i.test(name) || stat(name) !== undefined;
}

/** Loads what a user named: a version to look for in `folder`, or the path of a spec. */
export async function loadNamed(
  name: string,
  folder: string | undefined,
  warn: Warn,
): Promise<{ spec: Spec; version: Version | undefined }> {
  if (isSpecPath(name)) {
    const spec = loadFile(name, warn);
    return { spec, version: parseVersion(spec.version) };
  }
  const entry = pickSpec(listSpecs(folder), name);
  return { spec: await load(entry, warn), version: entry.version };
}
