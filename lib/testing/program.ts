// Finds and starts the node's program.

import { ConfigError, errnoOf } from "../common/errors.ts";
import { folderOf, within } from "../common/path.ts";
import { env, platform, realPath, spawn, stat } from "../runtime/mod.ts";
import type { ChildProcess } from "../runtime/types.ts";

/** The node that can listen on an IPC socket. Core installs it in `libexec/`, off the PATH. */
const IPC_NODE = "bitcoin-node";

/** The programs that Core installs in `bin/`, beside that `libexec/`. */
const PROGRAMS_IN_BIN = ["bitcoin", "bitcoind"];

function isFile(path: string): boolean {
  try {
    return stat(path)?.kind === "file";
  } catch (error) {
    // A folder of the PATH may be closed to this user.
    if (errnoOf(error) === "EACCES") return false;
    throw error;
  }
}

function withExtension(name: string): string {
  return platform() === "windows" ? `${name}.exe` : name;
}

/** Every file that `program` may mean: itself if it is a path, else those on the PATH. */
function filesOf(program: string): string[] {
  if (folderOf(program) !== ".") return [program].filter(isFile);
  const folders = env("PATH")?.split(platform() === "windows" ? ";" : ":") ?? [];
  return folders.map((folder) => within(folder || ".", withExtension(program))).filter(isFile);
}

/** The `bitcoin-node` of the install that one of `programs` belongs to. */
function findInLibexec(programs: readonly string[]): string | undefined {
  // A package manager puts only links on the PATH, so they are followed.
  const binFolders = programs.flatMap(filesOf).map((file) => folderOf(realPath(file)));
  const relativePath = within(within("..", "libexec"), withExtension(IPC_NODE));
  return binFolders.map((folder) => within(folder, relativePath)).find(isFile);
}

/** Starts a program, or gives the error that says that there is none of that name. */
async function trySpawn(program: string, args: readonly string[]): Promise<ChildProcess | Error> {
  try {
    return await spawn(program, args);
  } catch (error) {
    if (errnoOf(error) !== "ENOENT") throw error;
    return error as Error;
  }
}

function isProgramOfBin(program: string): boolean {
  const fileName = program.replace(/^.*[\\/]/, "").replace(/\.exe$/i, "");
  return PROGRAMS_IN_BIN.includes(fileName);
}

/** Starts the program that `binary` or `BITCOIND` names, else the one that Core installs. */
export async function spawnNode(
  { binary, ipc }: { binary?: string; ipc?: boolean },
  args: readonly string[],
): Promise<ChildProcess> {
  const named = binary ?? env("BITCOIND");
  let program = named ?? (ipc ? IPC_NODE : "bitcoind");
  // `bitcoind` has no socket, so with `ipc` it stands for the node of its install that has one.
  if (ipc && isProgramOfBin(program)) program = findInLibexec([program]) ?? program;
  const started = await trySpawn(program, args);
  if (!(started instanceof Error)) return started;

  let remedy = "put it on PATH, or name it in the option binary or in BITCOIND";
  if (program === IPC_NODE) {
    const installed = findInLibexec(PROGRAMS_IN_BIN);
    if (installed !== undefined) return await spawn(installed, args);
    remedy += ". It is what `bitcoin -m node` runs, and is in libexec/ of Core 30 and later";
  }
  throw new ConfigError(`Cannot find the program ${program}: ${remedy}`, { cause: started });
}
