// Finds specs: in a folder, in one file, or inside the package.

import { ConfigError, SpecError } from "../common/errors.ts";
import { within } from "../common/path.ts";
import { readDir, stat } from "../runtime/mod.ts";
import type { Spec, Warn } from "./model.ts";
import { readDocument } from "./read/document.ts";
import { readJsonFile } from "./read/json_file.ts";
import { refine } from "./refine.ts";
import { parseVersion, type Version } from "./version.ts";

/** These are imports and not file reads, because JSR serves the package over HTTP. */
const PACKAGED: Readonly<Record<string, () => Promise<{ default: unknown }>>> = {
  "v29_4_0_openrpc.json": () =>
    import("../../specs/v29_4_0_openrpc.json", { with: { type: "json" } }),
  "v30_3_0_openrpc.json": () =>
    import("../../specs/v30_3_0_openrpc.json", { with: { type: "json" } }),
  "v31_1_0_openrpc.json": () =>
    import("../../specs/v31_1_0_openrpc.json", { with: { type: "json" } }),
  "v31_99_0_openrpc.json": () =>
    import("../../specs/v31_99_0_openrpc.json", { with: { type: "json" } }),
};

const FILE_NAME = /^v(\d{1,4})_(\d{1,4})_(\d{1,4})_openrpc\.json$/;

/** A spec that can be loaded. */
export interface SpecEntry {
  version: Version;
  /** Its path, or its name inside the package. */
  source: string;
  packaged: boolean;
}

/** Reads and refines the spec at `path`. */
export function loadFile(path: string, warn: Warn): Spec {
  return refine(readDocument(readJsonFile(path), path), warn);
}

export async function load({ source, packaged }: SpecEntry, warn: Warn): Promise<Spec> {
  if (!packaged) return loadFile(source, warn);
  return refine(readDocument((await PACKAGED[source]()).default, source), warn);
}

function toEntries(names: readonly string[], folder: string | undefined): SpecEntry[] {
  const rank = ({ version: { numbers: [a, b, c] } }: SpecEntry): number => (a * 1e4 + b) * 1e4 + c;
  return names.flatMap((name) => {
    const version = parseVersion(FILE_NAME.exec(name)?.slice(1).join(".") ?? "");
    const source = folder === undefined ? name : within(folder, name);
    return version ? [{ version, source, packaged: folder === undefined }] : [];
  }).sort((a, b) => rank(a) - rank(b));
}

export function packagedSpecs(): SpecEntry[] {
  return toEntries(Object.keys(PACKAGED), undefined);
}

/** The specs in `folder`, else those in ./specs, else the package's. The oldest comes first. */
export function listSpecs(folder: string | undefined): SpecEntry[] {
  const isFolder = stat(folder ?? "specs")?.kind === "directory";
  const entries = isFolder ? toEntries(readDir(folder ?? "specs"), folder ?? "specs") : [];
  if (entries.length > 0) return entries;
  if (folder === undefined) return packagedSpecs();
  const reason = isFolder ? "no file there is named like v31_1_0_openrpc.json" : "it is no folder";
  throw new SpecError(`Cannot find specs in ${folder}: ${reason}`);
}

/** The newest spec of each release line. */
export function newestOfEach(entries: readonly SpecEntry[]): SpecEntry[] {
  return [...new Map(entries.map((entry) => [entry.version.major, entry])).values()];
}

/** The newest spec that `wanted` names: a release line such as `31`, or more of a version. */
function pickSpec(entries: readonly SpecEntry[], wanted: string): SpecEntry {
  const numbers = parseVersion(wanted)?.numbers;
  const entry = numbers &&
    entries.findLast(({ version }) =>
      numbers.length === 1
        ? version.major === numbers[0]
        : numbers.every((number, at) => version.numbers[at] === number)
    );
  if (entry) return entry;
  const known = newestOfEach(entries).map(({ version }) => version.major).join(", ");
  throw new ConfigError(
    `There is no spec for the version ${wanted}, only for ${known}: btc spec export makes one`,
  );
}

/** Loads what a user named: a version, or the path of a spec. */
export async function loadNamed(
  name: string,
  folder: string | undefined,
  warn: Warn,
): Promise<{ spec: Spec; version: Version | undefined }> {
  if (!parseVersion(name) && (/\.json$/i.test(name) || stat(name) !== undefined)) {
    const spec = loadFile(name, warn);
    return { spec, version: parseVersion(spec.version) };
  }
  const entry = pickSpec(listSpecs(folder), name);
  return { spec: await load(entry, warn), version: entry.version };
}
