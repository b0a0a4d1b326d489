import { type PointerEvent, type ReactNode, useState } from "react";
import { formatNumber } from "./format.tsx";

const HEIGHT = 100;

interface ChartProps {
  title: string;
  unit: string;
  /** Oldest first, evenly spaced. Null where nothing was measured. */
  values: readonly (number | null)[];
  stepSeconds: number;
}

/** The first of 1, 2, 5, 10, 20, … that is at least `peak`. */
function ceiling(peak: number): number {
  const power = 10 ** Math.floor(Math.log10(Math.max(peak, 1)));
  return ([1, 2, 5].find((step) => step * power >= peak) ?? 10) * power;
}

function runsOf(values: ChartProps["values"], top: number): { from: number; to: number; points: string }[] {
  const runs: ReturnType<typeof runsOf> = [];
  values.forEach((value, index) => {
    if (value === null) return;
    const point = `${index} ${(HEIGHT * (1 - value / top)).toFixed(1)}`;
    const run = runs.at(-1);
    if (run?.to === index - 1) Object.assign(run, { to: index, points: `${run.points}L${point}` });
    else runs.push({ from: index, to: index, points: `${point}h0.01` });
  });
  return runs;
}

export function Chart({ title, unit, values, stepSeconds }: ChartProps): ReactNode {
  const [pointed, setPointed] = useState<number>();
  const last = Math.max(values.length - 1, 1);
  const peak = Math.max(0, ...values.map((value) => value ?? 0));
  const runs = runsOf(values, ceiling(peak));
  const shown = pointed === undefined ? values.findLast((value) => value !== null) : values[pointed];

  function point(event: PointerEvent<SVGSVGElement>): void {
    const { left, width } = event.currentTarget.getBoundingClientRect();
    setPointed(Math.round(((event.clientX - left) / width) * last));
  }

  return (
    <figure className="card chart" aria-label={title}>
      <figcaption className="field-label muted">{title}</figcaption>
      <div className="row">
        <span className="grow">
          <span className="chart-value">{shown == null ? "–" : formatNumber(shown)}</span>{" "}
          <span className="muted small">{unit}</span>
        </span>
        <span className="muted small">
          {pointed === undefined ? `peak ${formatNumber(peak)}` : `${(last - pointed) * stepSeconds} s ago`}
        </span>
      </div>
      <svg
        viewBox={`0 0 ${last} ${HEIGHT}`}
        preserveAspectRatio="none"
        aria-hidden="true"
        onPointerMove={point}
        onPointerLeave={() => setPointed(undefined)}
      >
        <path
          className="chart-grid"
          d={`M0 0H${last}M0 ${HEIGHT / 2}H${last}M0 ${HEIGHT}H${last}${pointed === undefined ? "" : `M${pointed} 0V${HEIGHT}`}`}
        />
        <path
          className="chart-area"
          d={runs.map((run) => `M${run.from} ${HEIGHT}L${run.points}L${run.to} ${HEIGHT}z`).join("")}
        />
        <path className="chart-line" d={runs.map((run) => `M${run.points}`).join("")} />
        <path className="chart-dot" d={runs.map((run) => (run.from === run.to ? `M${run.points}` : "")).join("")} />
      </svg>
      <div className="chart-axis">
        <span>{formatNumber((values.length * stepSeconds) / 60)} minutes ago</span>
        <span>now</span>
      </div>
    </figure>
  );
}
