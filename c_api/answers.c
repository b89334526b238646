/* Each perturber's answers to ampt_due and ampt_needs on the ordinary steps up to its next renewal.
 * Python stores them at each renewal. Without them the queries ask Python, and get the same. */
#include <math.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#include "internal.h"

typedef struct answers {
    struct answers *next;
    uintptr_t handle;
    double start, end;
    bool due;
    char names[]; /* in lower case, with a blank between two */
} answers;

static answers *all_answers;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

/* The link that points to the perturber's answers, or else the list's last. */
static answers **link_to(uintptr_t handle) {
    answers **link = &all_answers;
    while (*link != NULL && (*link)->handle != handle) link = &(*link)->next;
    return link;
}

void forget_answers(uintptr_t handle) {
    pthread_mutex_lock(&lock);
    answers **link = link_to(handle), *old = *link;
    if (old != NULL) *link = old->next;
    pthread_mutex_unlock(&lock);
    free(old);
}

void store_answers(uintptr_t handle, double start, double end, bool due, const char *names) {
    forget_answers(handle);
    answers *fresh = malloc(sizeof *fresh + strlen(names) + 1);
    if (fresh == NULL) return;
    pthread_mutex_lock(&lock);
    *fresh = (answers){all_answers, handle, start, end, due};
    strcpy(fresh->names, names);
    all_answers = fresh;
    pthread_mutex_unlock(&lock);
}

/* Not tolower, which follows the host's locale. */
static int lower(char letter) {
    return letter >= 'A' && letter <= 'Z' ? letter + 'a' - 'A' : letter;
}

static bool is_among(const char *name, const char *names) {
    name += strspn(name, " ");
    for (const char *word = names; *word != '\0'; word += *word == ' ') {
        const char *letter = name;
        while (*word != ' ' && *word != '\0' && *word == lower(*letter)) word++, letter++;
        if ((*word == ' ' || *word == '\0') && letter[strspn(letter, " ")] == '\0') return true;
        word += strcspn(word, " ");
    }
    return false;
}

bool foreseen(uintptr_t handle, double time, const char *name, bool *answer) {
    pthread_mutex_lock(&lock);
    const answers *known = *link_to(handle);
    /* These comparisons raise no floating-point exception for a NaN. */
    bool holds = known != NULL && isgreaterequal(time, known->start) && isless(time, known->end);
    if (holds) *answer = name == NULL ? known->due : is_among(name, known->names);
    pthread_mutex_unlock(&lock);
    return holds;
}
