import { join } from "node:path";
import { announceFetch, type Build, cacheFolderOf } from "./engine-cache.js";
import type { EngineSource } from "./engine-catalog.js";
import { findOnPath, runCommand } from "./run-command.js";

const CONDA_COMMANDS = ["micromamba", "mamba", "conda"];

/** conda-forge's build, of `series` if one is given. */
export function condaBuild(source: EngineSource, series = source.conda.series): Build {
  const requirement = series ? `${source.conda.name}=${series}` : source.conda.name;
  const folder = cacheFolderOf(`conda-${requirement}`);
  const build = {
    origin: `conda-forge (${requirement})`,
    folder,
    binary: join(folder, "bin", source.fetchedBinary),
    async install() {
      const [conda] = findOnPath(CONDA_COMMANDS);
      if (!conda) throw new Error(`none of ${CONDA_COMMANDS.join(", ")} is installed`);
      announceFetch(source.title, build);
      const onlyCondaForge = ["--override-channels", "-c", "conda-forge"];
      await runCommand(conda, ["create", "--yes", "--quiet", "--prefix", folder, ...onlyCondaForge, requirement]);
    },
  };
  return build;
}
