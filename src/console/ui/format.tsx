import { type ReactNode, useSyncExternalStore } from "react";

const NUMBER = new Intl.NumberFormat("en", { maximumFractionDigits: 1 });
const RELATIVE = new Intl.RelativeTimeFormat("en", { style: "long" });
const UNITS = [
  ["year", 31_536_000],
  ["day", 86_400],
  ["hour", 3600],
  ["minute", 60],
  ["second", 1],
] as const;

export function formatNumber(value: number): string {
  return NUMBER.format(value);
}

export function counted(count: number, noun: string, plural = `${noun}s`): string {
  return `${formatNumber(count)} ${count === 1 ? noun : plural}`;
}

function relative(time: number): string {
  const seconds = (time - Date.now()) / 1000;
  const unit = UNITS.find(([, size]) => Math.abs(seconds) >= Math.max(size, 5));
  return unit ? RELATIVE.format(Math.round(seconds / unit[1]), unit[0]) : "just now";
}

const clocks = new Set<() => void>();
setInterval(() => {
  for (const tick of clocks) tick();
}, 5000);

function onTick(tick: () => void): () => void {
  clocks.add(tick);
  return () => clocks.delete(tick);
}

export function Time({ at }: { at: number }): ReactNode {
  const text = useSyncExternalStore(onTick, () => relative(at));
  const exact = new Date(at).toISOString();
  return (
    <time dateTime={exact} title={exact}>
      {text}
    </time>
  );
}
