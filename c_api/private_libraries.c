/* Loads an extension module so that it uses the libraries of its own wheel.
 *
 * The dynamic linker prefers a symbol that the host has to one that the wheel brings, so a host
 * with its own FFTW or netCDF would get a mixture of two versions. RTLD_DEEPBIND reverses that for
 * every symbol, malloc included, which breaks under tcmalloc or a sanitizer. Instead, we load
 * normally, and redirect only the references to what the newly loaded libraries define.
 */
#include <dlfcn.h>
#include <link.h>
#include <sys/mman.h>
#include <unistd.h>

#include "internal.h"

typedef struct {
    uintptr_t base, begin, end;
    uintptr_t read_only_begin, read_only_end; /* protected by the linker after relocation */
    const Elf64_Dyn *dynamic;
} library;

enum { MOST_LIBRARIES = 128 };

typedef struct {
    void *module;
    uintptr_t module_base;
    int count;
    library libraries[MOST_LIBRARIES];
} wheel;

/* Libraries are listed in the order of loading, so the new ones are the module and all after it. */
static int add_if_new(struct dl_phdr_info *info, size_t size, void *context) {
    (void)size;
    wheel *w = context;
    if (w->count == 0 && info->dlpi_addr != w->module_base) return 0;
    library l = {.base = info->dlpi_addr, .begin = UINTPTR_MAX};
    uintptr_t page_mask = -(uintptr_t)sysconf(_SC_PAGESIZE);
    for (int i = 0; i < info->dlpi_phnum; i++) {
        uintptr_t begin = l.base + info->dlpi_phdr[i].p_vaddr;
        uintptr_t end = begin + info->dlpi_phdr[i].p_memsz;
        if (info->dlpi_phdr[i].p_type == PT_LOAD) {
            l.begin = begin < l.begin ? begin : l.begin;
            l.end = end > l.end ? end : l.end;
        } else if (info->dlpi_phdr[i].p_type == PT_GNU_RELRO) {
            l.read_only_begin = begin & page_mask;
            l.read_only_end = end & page_mask;
        } else if (info->dlpi_phdr[i].p_type == PT_DYNAMIC) {
            l.dynamic = (const Elf64_Dyn *)begin;
        }
    }
    w->libraries[w->count++] = l;
    return w->count == MOST_LIBRARIES;
}

static bool holds(const wheel *w, uintptr_t address) {
    for (int i = 0; i < w->count; i++)
        if (address >= w->libraries[i].begin && address < w->libraries[i].end) return true;
    return false;
}

static uintptr_t dynamic_value(const library *l, Elf64_Sxword tag) {
    for (const Elf64_Dyn *entry = l->dynamic; entry && entry->d_tag != DT_NULL; entry++)
        if (entry->d_tag == tag) return entry->d_un.d_val;
    return 0;
}

/* Some C libraries add the base to these addresses as they load, and some do not. */
static const void *dynamic_table(const library *l, Elf64_Sxword tag) {
    uintptr_t address = dynamic_value(l, tag);
    return (const void *)(address < l->base ? l->base + address : address);
}

static bool protect(const library *l, int access) {
    size_t size = l->read_only_end - l->read_only_begin;
    return size == 0 || mprotect((void *)l->read_only_begin, size, access) == 0;
}

static bool redirect(const wheel *w, const library *l, Elf64_Sxword table,
                     Elf64_Sxword table_size) {
    const Elf64_Sym *symbols = dynamic_table(l, DT_SYMTAB);
    const char *names = dynamic_table(l, DT_STRTAB);
    const Elf64_Rela *relocations = dynamic_table(l, table);
    size_t count = dynamic_value(l, table_size) / sizeof *relocations;
    bool is_open = false;
    for (const Elf64_Rela *r = relocations; r < relocations + count; r++) {
        const Elf64_Sym *symbol = &symbols[ELF64_R_SYM(r->r_info)];
        uintptr_t *slot = (uintptr_t *)(l->base + r->r_offset);
        if (symbol == symbols || ELF64_ST_TYPE(symbol->st_info) == STT_TLS || holds(w, *slot))
            continue;
        uintptr_t own = (uintptr_t)dlsym(w->module, names + symbol->st_name);
        if (!holds(w, own)) continue;
        if (!is_open && !(is_open = protect(l, PROT_READ | PROT_WRITE))) return false;
        *slot = own + r->r_addend;
    }
    return !is_open || protect(l, PROT_READ);
}

/* False if a reference could not be redirected. Python reports a module that does not load. */
bool load_with_own_libraries(const char *path) {
    if (sizeof(void *) != 8 || dlopen(path, RTLD_NOW | RTLD_NOLOAD) != NULL) return true;
    wheel w = {.module = dlopen(path, RTLD_NOW | RTLD_LOCAL)};
    struct link_map *module;
    if (w.module == NULL || dlinfo(w.module, RTLD_DI_LINKMAP, &module) != 0) return true;
    w.module_base = module->l_addr;
    dl_iterate_phdr(add_if_new, &w);
    bool redirected = true;
    for (const library *l = w.libraries; l < w.libraries + w.count; l++)
        redirected = redirected && redirect(&w, l, DT_RELA, DT_RELASZ) &&
                     redirect(&w, l, DT_JMPREL, DT_PLTRELSZ);
    dlerror(); /* forgets the lookups that failed */
    return redirected;
}
