"use strict";
// The one timeline. While the video plays it leads; without a video, the browser's clock does.

const ROUNDING_S = 5e-4; // a player's time can fall just short of the frame that it shows

/** A time a little way into a frame, so that no player rounds back to the one before. */
const timeWithin = (video_s, slot) => video_s[slot] + ((video_s[slot + 1] ?? video_s[slot] + 0.008) - video_s[slot]) / 4;

class PlaybackClock {
  /** `onChange` is called when the slot, the flight or the playing changes. */
  constructor(video, onChange) {
    this.video = video;
    this.onChange = onChange;
    this.slot = 0;
    this.flight = 0;
    this.rate = 1;
    this.playing = false;
    this.ownTime_s = 0;
    this.request = 0;
    video?.addEventListener("loadedmetadata", () => this.seek(this.slot, this.flight));
    video?.addEventListener("play", () => this.setPlaying(!video.paused));
    video?.addEventListener("pause", () => this.videoPaused());
    video?.addEventListener("seeked", () => this.follow(video.currentTime));
  }

  /** Go on without a video that cannot be played. */
  dropVideo() {
    this.video = null;
    this.seek(this.slot, this.flight);
  }

  /** Balls may be in the air together, so the flight of interest can be named too. */
  seek(slot, flight) {
    this.slot = clamp(slot, 0, LAST_SLOT);
    this.flight = flight ?? latestFlight(this.slot);
    this.ownTime_s = timeWithin(DATA.video_s, this.slot);
    if (this.video?.readyState) this.video.currentTime = this.ownTime_s;
    this.onChange();
  }

  play() {
    if (this.slot === LAST_SLOT) this.seek(0);
    // A pause that comes before the video has started rejects this promise, and is no fault.
    this.video?.play().catch(() => {});
    this.setPlaying(true);
  }

  pause() {
    this.video?.pause();
    this.setPlaying(false);
  }

  setRate(rate) {
    this.rate = rate;
    if (this.video) this.video.playbackRate = this.video.defaultPlaybackRate = rate;
  }

  videoPaused() {
    if (!this.video?.paused) return;
    if (this.video.readyState) this.follow(this.video.currentTime);
    this.setPlaying(false);
  }

  setPlaying(playing) {
    if (playing === this.playing) return;
    this.playing = playing;
    cancelAnimationFrame(this.request);
    if (playing) this.request = requestAnimationFrame((now_ms) => this.tick(now_ms, now_ms));
    this.onChange();
  }

  tick(before_ms, now_ms) {
    this.request = requestAnimationFrame((next_ms) => this.tick(now_ms, next_ms));
    this.ownTime_s += (this.rate * (now_ms - before_ms)) / 1000;
    if (!this.video) this.follow(this.ownTime_s);
    else if (this.video.readyState) this.follow(this.video.currentTime);
    if (!this.video && this.slot === LAST_SLOT) this.pause();
  }

  follow(time_s) {
    const slot = lastUpTo(DATA.video_s, time_s + ROUNDING_S);
    if (slot === this.slot) return;
    this.slot = slot;
    this.flight = latestFlight(slot);
    this.onChange();
  }
}
