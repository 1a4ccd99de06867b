// SPDX-License-Identifier: MIT

#ifndef JCC_ATTRIBUTES_H
#define JCC_ATTRIBUTES_H

#include "ns3/object-vector.h"
#include "ns3/object.h"
#include "ns3/pointer.h"
#include "ns3/string.h"

/**
 * @file
 * @ingroup jcc
 * Other modules' objects are read by type name and attribute. So the module needs neither their
 * headers, which are slow to compile and differ between releases, nor their libraries.
 */

namespace ns3::jcc
{

/**
 * @param object Any object.
 * @param name The name of a type, which this ns-3 need not have.
 * @return Whether the object is of that type, or of one derived from it.
 */
inline bool
IsA(const Ptr<const Object>& object, const char* name)
{
    // Looking the name up would warn where it is deprecated.
    TypeId type = object->GetInstanceTypeId();
    while (type.GetName() != name && type != ObjectBase::GetTypeId() && type.HasParent())
    {
        type = type.GetParent();
    }
    return type.GetName() == name;
}

/**
 * @tparam Value Such as TimeValue.
 * @param object An object that has the attribute.
 * @param name The attribute.
 * @return Its value.
 */
template <typename Value>
Value
Attribute(const Ptr<const Object>& object, const char* name)
{
    Value value;
    object->GetAttribute(name, value);
    return value;
}

/**
 * @param object An object that has the attribute.
 * @param name An attribute that points to another object.
 * @return That one, or null.
 */
inline Ptr<Object>
Part(const Ptr<const Object>& object, const char* name)
{
    return Attribute<PointerValue>(object, name).GetObject();
}

/**
 * A multi-link Wi-Fi device aborts if it is asked for its one PHY or manager, so its lists are
 * read.
 * @param object An object that has the attribute.
 * @param name An attribute that lists other objects.
 * @return The first of them, or null.
 */
inline Ptr<Object>
FirstOf(const Ptr<const Object>& object, const char* name)
{
    const auto all = Attribute<ObjectVectorValue>(object, name);
    return all.GetN() > 0 ? all.Begin()->second : nullptr;
}

/**
 * @param object Any object.
 * @param name An attribute.
 * @return Its value as text, or nothing if the object lacks it.
 */
inline std::string
AttributeText(const Ptr<const Object>& object, const char* name)
{
    StringValue value;
    return object->GetAttributeFailSafe(name, value) ? value.Get() : "";
}

/**
 * An attribute that is read for every packet, and so is looked up by name only once.
 * @tparam Value Such as TimeValue.
 */
template <typename Value>
class LiveAttribute
{
  public:
    /**
     * @param object An object that has the attribute.
     * @param name The attribute.
     */
    void Bind(const Ptr<Object>& object, const char* name)
    {
        TypeId::AttributeInformation found;
        object->GetInstanceTypeId().LookupAttributeByName(name, &found);
        m_object = object;
        m_accessor = found.accessor;
    }

    /** @return Its value now. */
    auto Get() const
    {
        Value value;
        m_accessor->Get(PeekPointer(m_object), value);
        return value.Get();
    }

  private:
    Ptr<Object> m_object;                    //!< Has the attribute.
    Ptr<const AttributeAccessor> m_accessor; //!< Reads it.
};

} // namespace ns3::jcc

#endif // JCC_ATTRIBUTES_H
