import type { ReactNode } from "react";

const PATHS = {
  activity: "M1.5 8.5h3l2-5.5 3 10 2-4.5h3",
  alert: "M8 2 1.5 13.5h13zM8 6.5v3M8 11.5v.01",
  apps: "M2.5 2.5h4v4h-4zM9.5 2.5h4v4h-4zM2.5 9.5h4v4h-4zM9.5 9.5h4v4h-4z",
  check: "m3 8.5 3.5 3.5L13 4.5",
  close: "m4 4 8 8M12 4l-8 8",
  container: "M8 1.5 2 4.5v7l6 3 6-3v-7zM2 4.5l6 3 6-3M8 7.5v7",
  copy: "M5.5 5.5h8v8h-8zM10.5 3V2.5h-8v8H3",
  device: "M4.5 1.5h7v13h-7zM7.5 12h1",
  down: "M8 3v10M4 9l4 4 4-4",
  download: "M8 2v8M4.5 7 8 10.5 11.5 7M2.5 13.5h11",
  external: "M6.5 3h-4v10.5H13v-4M9.5 2.5h4v4M13.5 2.5 7.5 8.5",
  file: "M3.5 1.5h5.5l3.5 3.5v9.5h-9zM9 1.5V5h3.5",
  filter: "M2 4h12M4.5 8h7M6.5 12h3",
  flag: "M3.5 14.5v-12h9l-2 3 2 3h-9",
  folder: "M1.5 3h4.5l1.5 2h7v8h-13z",
  history: "M8 1.75a6.25 6.25 0 1 0 0 12.5 6.25 6.25 0 0 0 0-12.5M8 4.5V8l2.5 1.5",
  info: "M8 1.75a6.25 6.25 0 1 0 0 12.5 6.25 6.25 0 0 0 0-12.5M8 7.5V11M8 5v.01",
  key: "M5 8a3 3 0 1 0 0 6 3 3 0 0 0 0-6M7.2 8.8 13.5 2.5M11.5 4.5l2 2",
  laptop: "M3 3.5h10v7H3zM1.5 13h13",
  left: "M10 3.5 5.5 8l4.5 4.5",
  leave: "M6.5 2.5h-4v11h4M6.5 8H14M11 5l3 3-3 3",
  menu: "M2 4h12M2 8h12M2 12h12",
  pencil: "m10.5 2.5 3 3-8 8h-3v-3z",
  play: "M4.5 2.5v11l9-5.5z",
  plus: "M8 3v10M3 8h10",
  right: "M6 3.5 10.5 8 6 12.5",
  settings: "M2 4.5h12M2 11.5h12M5.5 2.5v4M10.5 9.5v4",
  sync: "M2.5 7a5.5 5.5 0 0 1 10-2M13 2v3.3H9.7M13.5 9a5.5 5.5 0 0 1-10 2M3 14v-3.3h3.3",
  table: "M2 3h12v10H2zM2 6.5h12M6.5 6.5V13",
  theme: "M13.5 9.5a5.75 5.75 0 1 1-7-7 4.75 4.75 0 0 0 7 7",
  trash: "M2.5 4h11M6 4V2h4v2M4 4l.5 10h7l.5-10",
  up: "M8 13V3M4 7l4-4 4 4",
  upload: "M8 10.5v-8M4.5 5.5 8 2l3.5 3.5M2.5 13.5h11",
  user: "M8 2a2.75 2.75 0 1 0 0 5.5A2.75 2.75 0 0 0 8 2M2.5 14c.5-5 10.5-5 11 0",
} as const;

export type IconName = keyof typeof PATHS;

export function Icon({ name }: { name: IconName }): ReactNode {
  return (
    <svg
      className="icon"
      viewBox="0 0 16 16"
      fill="none"
      stroke="currentColor"
      strokeWidth="1.5"
      strokeLinecap="round"
      strokeLinejoin="round"
      aria-hidden="true"
    >
      <path d={PATHS[name]} />
    </svg>
  );
}
