// What is measured on a device. Each phase runs in a fresh process or browser, on the storage that the last one left.
const FIRST_SCREEN = 100;
const CONCURRENT_EDITS = 50;

async function timed(work) {
  const start = performance.now();
  const result = await work();
  return [performance.now() - start, result];
}

const PHASES = {
  async firstSync(open) {
    const [ms, device] = await timed(async () => {
      const opened = await open();
      await opened.pull();
      return opened;
    });
    await device.close();
    return { ms };
  },

  async startUp(open) {
    const [ms, [device, first]] = await timed(async () => {
      const opened = await open();
      return [opened, await opened.read(FIRST_SCREEN)];
    });
    const all = await device.read();
    await device.close();
    return { ms, first, all };
  },

  async drain(open, edits) {
    const device = await open();
    await device.beforeEdits?.();
    for (let at = 0; at < edits.length; at += CONCURRENT_EDITS) {
      await Promise.all(edits.slice(at, at + CONCURRENT_EDITS).map(device.edit));
    }
    const [ms] = await timed(device.push);
    await device.close();
    return { ms };
  },
};

/** `loaders` load each system's code, which is not timed, and give a function that opens its storage. */
export async function runPhase(loaders, request) {
  const { system, phase, server, edits } = JSON.parse(request);
  const open = await loaders[system]();
  return JSON.stringify(await PHASES[phase](() => open(server), edits));
}
