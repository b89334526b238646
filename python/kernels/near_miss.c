/* A misspelt optional name would be ignored, and change the result in silence. A slip in the suffix
 * counts. One in the field does not: 't_ref' and 'qi_sat' are real. */
#include "passed.h"

typedef struct {
    const char *start;
    ptrdiff_t length;
} word;

static int is_letter(unsigned char c) {
    return (c >= 'a' && c <= 'z') || (c >= '0' && c <= '9') || c >= 0x80;
}

/* Whether the name's letters are those of the two words, whatever stands between them. */
static int spells(const char *name, word first, word second) {
    for (ptrdiff_t at = 0; at < first.length + second.length; at++) {
        const char letter = at < first.length ? first.start[at] : second.start[at - first.length];
        if (letter == '_') continue;
        while (*name && !is_letter((unsigned char)*name)) name++;
        if (*name++ != letter) return 0;
    }
    while (*name && !is_letter((unsigned char)*name)) name++;
    return !*name;
}

/* Those of the longest common piece, and of such pieces before it and after it. */
static ptrdiff_t common_letters(word a, word b) {
    ptrdiff_t most = 0, in_a = 0, in_b = 0;
    for (ptrdiff_t i = 0; i < a.length; i++)
        for (ptrdiff_t j = 0; j < b.length; j++) {
            ptrdiff_t n = 0;
            while (i + n < a.length && j + n < b.length && a.start[i + n] == b.start[j + n]) n++;
            if (n > most) most = n, in_a = i, in_b = j;
        }
    if (!most) return 0;
    return most + common_letters((word){a.start, in_a}, (word){b.start, in_b}) +
           common_letters((word){a.start + in_a + most, a.length - in_a - most},
                          (word){b.start + in_b + most, b.length - in_b - most});
}

int is_near_miss(const char *name, const char *meant) {
    const char *last = strrchr(meant, '_');
    const word field = {meant, last - meant}, suffix = {last + 1, (ptrdiff_t)strlen(last + 1)};
    if (spells(name, field, suffix) || spells(name, suffix, field)) return 1;
    if (spells(name, (word){"q", 1}, (word){"sat", 3})) return !strcmp(meant, "qv_sat");
    if (strncmp(name, meant, (size_t)field.length + 1)) return 0;
    const word ending = {name + field.length + 1, (ptrdiff_t)strlen(name) - field.length - 1};
    if (strchr(ending.start, '_')) return 0;
    const ptrdiff_t longer = ending.length > suffix.length ? ending.length : suffix.length;
    return !strncmp(ending.start, suffix.start, (size_t)suffix.length) ||
           common_letters(ending, suffix) >= longer - 1;
}
