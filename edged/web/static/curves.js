// The two charts of the chosen sensor, their legend, and the choice of day.

import { address } from "./api.js";
import { drawChart, scaleFor } from "./chart.js";
import { byId, fill, html } from "./dom.js";
import * as format from "./format.js";
import { History } from "./history.js";
import { TRAIL_MS, Trail } from "./trail.js";

const { DAY_MS, HOUR_MS, IRRADIANCE, MINUTE_MS } = format;
const DAY_TICKS = [1, 2, 3, 4, 6, 12].map((hours) => hours * HOUR_MS);
const RECENT_TICKS = [0.5, 1, 2, 5].map((minutes) => minutes * MINUTE_MS);
const SMALLEST_TOP = 100; // W/m². Without it, a night's noise would fill the chart.

export class Curves {
  #offset = 0; // of the station's mean solar time from UTC
  #history = new History(() => this.#draw());
  #trail = new Trail();
  #day = null; // null follows today
  #cursor = null;
  #now = null;

  constructor() {
    byId("earlier").onclick = () => this.#moveBy(-DAY_MS);
    byId("later").onclick = () => this.#moveBy(DAY_MS);
    byId("today").onclick = () => this.#goTo(null);
    byId("day").onchange = ({ target }) => target.validity.valid && this.#goTo(target.value || null);
    new ResizeObserver(() => this.#draw()).observe(byId("detail"));
  }

  show(report, name, channel, connected) {
    this.#trail.add(report.sample);
    this.#now = { report, name, channel, connected };
    this.#goTo(this.#day);
  }

  get #today() {
    return format.dateOf(Date.parse(this.#now.report.time), this.#offset);
  }

  #moveBy(ms) {
    this.#goTo(format.dateOf(Date.parse(this.#day ?? this.#today), ms));
  }

  #goTo(day) {
    const { report, name, connected } = this.#now;
    this.#day = day === null || day >= this.#today ? null : day;
    if (connected) this.#history.want(name, this.#day, report.config);
    this.#draw();
  }

  #draw() {
    if (!this.#now) return;
    const { name, channel } = this.#now;
    const stored = this.#history.curves;
    this.#offset = stored?.offset ?? this.#offset;
    const day = this.#day ?? stored?.day ?? this.#today;
    this.#showControls(day, stored);

    const charts = [this.#dayChart(day, stored), ...(this.#day ? [] : [this.#recentChart(stored)])];
    const floor = channel.unit === IRRADIANCE ? [0, SMALLEST_TOP] : [];
    const scale = scaleFor(charts.flatMap(({ series }) => series), ...floor);
    let pointed = null;
    for (const chart of charts) {
      const element = byId(chart.id);
      const cursor = this.#cursor?.id === chart.id ? nearest(chart.rows, this.#cursor.time) : null;
      const unit = format.unitName(channel.unit);
      const timeAt = drawChart(element, { ...chart, scale, unit, cursor: cursor?.[0] });
      element.onpointermove = element.onpointerdown = ({ clientX }) =>
        this.#point({ id: chart.id, time: timeAt(clientX) });
      element.onpointerleave = ({ pointerType }) => pointerType === "mouse" && this.#point(null);
      if (cursor) pointed = { row: cursor, label: chart.exactTime(cursor[0], this.#offset) };
    }
    fill(byId("chosen"), name);
    this.#showLegend(pointed);
  }

  #point(cursor) {
    this.#cursor = cursor;
    this.#draw();
  }

  /** The curves that this channel has, back to front, and how each is read from a row. */
  #kinds() {
    const { name, channel } = this.#now;
    const corrected = channel.role === "sensor" && channel.unit === IRRADIANCE;
    const clear = ([time]) => this.#history.clearSky(name, time);
    return [
      channel.unit === IRRADIANCE && channel.role !== "point" && { kind: "clear", label: "Clear sky", read: clear },
      corrected && { kind: "raw", label: "Raw", read: (row) => row[1] },
      { kind: "corrected", label: corrected ? "Corrected" : "Value", read: (row) => row[2] },
    ].filter(Boolean);
  }

  #series(rows, skyRows = rows) {
    return this.#kinds().map(({ kind, read }) => ({
      kind,
      points: (kind === "clear" ? skyRows : rows).map((row) => [row[0], read(row)]),
    }));
  }

  #dayChart(day, stored) {
    const start = Date.parse(day) - this.#offset;
    const rows = (stored?.value ?? []).map((value, index) => [
      Math.min(Math.max(stored.start + (index + 0.5) * stored.step, start), start + DAY_MS),
      stored.raw[index],
      value,
    ]);
    const empty = rows.every(([, raw, value]) => raw === null && value === null);
    const excuse = this.#day ? "No values on this day" : "No values stored yet";
    return {
      id: "day-chart",
      rows,
      series: this.#series(rows),
      time: this.#timeAxis(start, start + DAY_MS, DAY_TICKS, format.minuteOf),
      exactTime: format.minuteOf,
      message: stored || this.#history.fault ? empty && stored && excuse : "Loading…",
    };
  }

  #recentChart(stored) {
    const { report, name } = this.#now;
    const end = Date.parse(report.sample.time);
    const rows = this.#trail.rows(name, stored?.recent ?? [], end, report.ticks.interval * 1000);
    // The window opens a minute at a time, so that a fresh start shows a curve at once.
    const minutes = Math.max(1, Math.ceil((end - (rows[0]?.[0] ?? end - TRAIL_MS)) / MINUTE_MS));
    const start = end - minutes * MINUTE_MS;
    fill(byId("recent-title"), minutes === 1 ? "Last minute" : `Last ${minutes} minutes`);
    const brief = minutes === 1;
    return {
      id: "recent-chart",
      rows,
      series: this.#series(rows, [[start], [(start + end) / 2], [end]]),
      time: this.#timeAxis(start, end, RECENT_TICKS.slice(brief ? 0 : 1), brief ? format.secondOf : format.minuteOf),
      exactTime: format.secondOf,
      message: rows.every((row) => row[2] === null) && "No values",
    };
  }

  #timeAxis(start, end, steps, write) {
    return { start, end, steps, offset: this.#offset, label: (time) => write(time, this.#offset) };
  }

  #showLegend(pointed) {
    const { unit } = this.#now.channel;
    const keys = this.#kinds().reverse().map(({ kind, label, read }) => {
      const value = pointed ? format.reading(read(pointed.row), unit) : "";
      return html("li", `key ${kind}`, `${label} `, html("b", "", value));
    });
    fill(byId("legend"), ...keys, ...(pointed ? [html("li", "quiet", `at ${pointed.label}`)] : []));
  }

  #showControls(day, stored) {
    const input = byId("day");
    if (input.dataset.shown !== day) input.value = input.dataset.shown = day;
    // Setting a limit anew would wipe a date that is being typed.
    if (input.max !== this.#today) input.max = this.#today;
    if (stored && input.min !== stored.first_day) input.min = stored.first_day;
    byId("earlier").disabled = day <= input.min;
    byId("later").disabled = byId("today").disabled = !this.#day;
    byId("recent").hidden = Boolean(this.#day);

    const total = stored?.irradiation;
    fill(byId("day-title"), this.#day ?? "Today");
    fill(byId("day-note"), Number.isFinite(total) ? `${format.fixed(total / 1000, 2)} kWh/m²` : "");
    fill(byId("time-basis"), stored ? `Mean solar time, ${format.zoneName(this.#offset)}` : "");
    for (const rows of ["records", "samples"]) byId(`${rows}-csv`).href = address(`api/${rows}.csv`, { day });
    const fault = this.#now.connected ? this.#history.fault : "";
    fill(byId("chart-fault"), fault);
    byId("chart-fault").hidden = !fault;
  }
}

function nearest(rows, time) {
  const closer = (best, row) => (Math.abs(row[0] - time) <= Math.abs(best[0] - time) ? row : best);
  return rows.length ? rows.reduce(closer) : null;
}
