import { ConfigError } from "../common/errors.ts";
import { within } from "../common/path.ts";
import { writeFiles } from "../emit/output_files.ts";
import type { Spec, Warn } from "./model.ts";

/** Options of {@linkcode generate}. */
export interface GenerateOptions {
  /** Receives what is odd about the spec but does not stop the work, such as an unknown word. */
  onWarning?: (message: string) => void;
}

/** The files of the client of `spec`, by their path in `folder`. */
export async function clientFiles(
  spec: Spec,
  folder: string,
  version: string,
  warn: Warn,
): Promise<[path: string, text: string][]> {
  const { emitClient } = await import("./emit/client.ts");
  return Object.entries(emitClient(spec, version, warn))
    .map(([name, text]) => [within(folder, name), text]);
}

/**
 * Writes the typed client of the OpenRPC spec at `specPath` into `outDir`: mod.ts, types.ts,
 * options.ts and methods.ts. `version` is the release line, such as `"31"`. A run that fails
 * leaves the earlier files whole.
 */
export async function generate(
  specPath: string,
  outDir: string,
  version: string,
  { onWarning = () => {} }: GenerateOptions = {},
): Promise<void> {
  if (!/^\w[\w.-]{0,39}$/.test(version)) {
    throw new ConfigError("Cannot use that version: give letters, digits and dots, such as 31");
  }
  const spec = (await import("./catalog.ts")).loadFile(specPath, onWarning);
  writeFiles(new Map(await clientFiles(spec, outDir, `${version}`, onWarning)));
}
