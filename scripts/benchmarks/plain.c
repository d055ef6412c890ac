/* The baseline: Algorithm 1 as the paper prints it, on one thread. Every step runs the whole
 * program for every clash. A program is ten row numbers of Table I. */
#include <math.h>

enum { CAPACITY = 150, LENGTH = 10 };

static float run(const int *program, const float *r) {
  float a = 0, b = 0;
  for (const int *row = program; row < program + LENGTH; row++) {
    switch (*row) {
      case 1 ... 5: a = a + r[*row - 1]; break;
      case 6: a = a + b; break;
      case 7 ... 11: a = a * r[*row - 7]; break;
      case 12: a = a * b; break;
      case 13: a = sqrtf(fabsf(a)); break;
      case 14: a = a * a; break;
      case 15: a = a + 1; break;
      case 16: a = a + 2; break;
      case 17: a = a + 0.5f; break;
      case 18: a = -a; break;
      case 19: b = a; break;
      case 20: a = b; break;
      case 21: a = a - b; break;
      case 22: a = r[4] - r[3]; break;
      case 23: a = fabsf(a); break;
    }
  }
  if (isnan(a)) return 1e-4f;
  return fabsf(a) < 1e28f ? fabsf(a) + 1e-4f : 1e28f;
}

static int pack(const int *program, const int *histogram) {
  int items[CAPACITY + 1], gaps[CAPACITY + 1], opened = 0, s_min = 1, s_max = CAPACITY;
  for (int s = 0; s <= CAPACITY; s++) items[s] = histogram[s], gaps[s] = 0;
  while (1) {
    while (s_min < s_max && items[s_min] == 0) s_min++;
    while (s_max > s_min && items[s_max] == 0) s_max--;
    float registers[5] = {0, s_max / (float)CAPACITY, s_min / (float)CAPACITY}, lowest = 0;
    int next = 0;
    for (int s = s_min; s <= s_max; s++) {
      if (gaps[s] >= items[s]) continue;
      registers[0] = s / (float)CAPACITY, registers[3] = items[s], registers[4] = gaps[s];
      float value = run(program, registers) * (gaps[s] - items[s]);
      if (value < lowest) lowest = value, next = s;
    }
    if (next == 0) return opened;
    int room = CAPACITY;
    for (int s = next; s < CAPACITY; s++) {
      if (gaps[s] > items[s]) { room = s; break; }
    }
    opened += room == CAPACITY;
    gaps[room]--, gaps[room - next]++, items[next]--;
  }
}

void count_bins(int rules, const int *programs, int cases, const int *histograms, int *bins) {
  for (int i = 0; i < rules * cases; i++)
    bins[i] = pack(programs + i / cases * LENGTH, histograms + i % cases * (CAPACITY + 1));
}
